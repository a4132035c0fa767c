#include "daemon/control/osc_map.h"

#include <math.h>

#include "config/mappings.h"
#include "daemon/control/chatter.h"
#include "daemon/control/gesture.h"
#include "daemon/control/mapped.h"

void osc_map_clear(struct osc_map *map) {
    json_decref(map->positions);
    map->positions = NULL;
}

void osc_map_follow(struct osc_map *map, const struct maps *maps) {
    const char *address = NULL;
    json_t *unused = NULL;
    void *next = NULL;
    json_object_foreach_safe(map->positions, next, address, unused) {
        if (!maps_find_osc(maps, address))
            json_object_del(map->positions, address);
    }
}

static float previous_of(const struct osc_map *map, const char *address, int index) {
    const json_t *position =
        json_array_get(json_object_get(map->positions, address), (size_t)index);
    return position ? (float)json_real_value(position) : NAN;
}

/* As a float, which is how it comes back as the previous one. */
static float position_in(const struct argument *argument) {
    return (float)fmin(fmax(argument->number, 0), 1);
}

static void remember(struct osc_map *map, const struct message *message, int count) {
    json_t *list = json_array();
    FOR_EACH (argument, message->arguments, count)
        json_array_append_new(list, json_real(position_in(argument)));
    if (!map->positions)
        map->positions = json_object();
    json_object_set_new_nocheck(map->positions, message->address, list);
}

void osc_map_learn(const struct command_context *context, struct bundle *bundle) {
    for (int i = 0; i < bundle->count && learning_target(context->learning); i++) {
        const struct message *message = bundle->messages[i];
        if (!message->unmapped && mapping_may_have(message->address) &&
            !address_index_each(context->index, message->address, NULL, NULL) &&
            !is_chatter(tree_maps(context->tree), message) &&
            learning_offer_osc(context->learning, message) == LESSON_SPENT)
            bundle_remove(bundle, i);
    }
}

static const struct osc_mapping *mapping_for(const struct maps *maps,
                                             const struct message *message) {
    const struct osc_mapping *mapping =
        message->unmapped ? NULL : maps_find_osc(maps, message->address);
    return mapping && !mapping_only_sets(mapping) ? mapping : NULL;
}

static bool expand(struct osc_map *map, const struct command_context *context,
                   const struct message *message, struct bundle *bundle) {
    const struct osc_mapping *mapping = mapping_for(tree_maps(context->tree), message);
    float glide_ms = GLIDE_DEFAULT;
    if (!mapping || address_check_moves(mapping, message, &glide_ms))
        return false;
    const enum map_action action = mapping->targets->travel.action;
    for (int i = 0; i < mapping->target_count; i++) {
        const struct argument *argument =
            message->count ? &message->arguments[i] : &(struct argument){ARGUMENT_NUMBER, 1};
        const double amount = action == MAP_RELATIVE
                                  ? gesture_clicks(mapping->encoding, argument->number)
                                  : position_in(argument);
        mapped_add(bundle, context->preset, &mapping->targets[i],
                   (struct move){amount, previous_of(map, message->address, i),
                                 argument->number != 0, glide_ms, message->when});
    }
    if (action == MAP_PICKUP)
        remember(map, message, mapping->target_count);
    return true;
}

void osc_map_expand(struct osc_map *map, const struct command_context *context,
                    struct bundle *bundle) {
    int first = 0;
    while (first < bundle->count && !mapping_for(tree_maps(context->tree), bundle->messages[first]))
        first++;
    if (first == bundle->count)
        return;
    struct bundle expanded = {bundle->time};
    for (int i = 0; i < bundle->count; i++) {
        if (!expand(map, context, bundle->messages[i], &expanded))
            bundle_add(&expanded, bundle->messages[i]);
    }
    bundle_clear(bundle);
    *bundle = expanded;
}
