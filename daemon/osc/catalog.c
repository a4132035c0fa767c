#include "daemon/osc/catalog.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "daemon/control/address.h"
#include "daemon/control/pattern.h"

#define METER_FLOOR (-120.0f)
enum { METER_IN, METER_OUT, METERS_PER_CHAIN };

static void index_mappings(struct catalog *catalog, const struct tree *tree,
                           const struct plan *plan) {
    catalog->mapped =
        arena_alloc(&catalog->arena, (size_t)tree_count(tree), sizeof(struct mapped_use *));
    for (int i = 0; i < plan->osc.map_count; i++) {
        const struct osc_mapping *mapping = &plan->osc.map[i];
        for (int k = 0; k < mapping->target_count; k++) {
            struct mapped_use **list =
                &catalog->mapped[tree_find(tree, mapping->targets[k].address)->index];
            struct mapped_use *use = arena_alloc(&catalog->arena, 1, sizeof *use);
            *use =
                (struct mapped_use){catalog->first_mapped + i, mapping->target_count == 1, *list};
            *list = use;
        }
    }
}

void catalog_build(struct catalog *catalog, const struct core *core) {
    const struct plan *plan = core_plan(core);
    const struct tree *tree = core_tree(core);
    const int meter_count = METERS_PER_CHAIN * plan->chain_count;
    catalog_free(catalog);
    catalog->core = core;
    catalog->first_norm = tree_count(tree);
    catalog->first_mapped = 2 * tree_count(tree);
    catalog->first_meter = catalog->first_mapped + plan->osc.map_count;
    catalog->count = catalog->first_meter + meter_count;
    index_mappings(catalog, tree, plan);

    catalog->meters = arena_alloc(&catalog->arena, (size_t)meter_count, sizeof(float));
    catalog->meter_addresses = arena_alloc(&catalog->arena, (size_t)meter_count, sizeof(char *));
    for (int i = 0; i < meter_count; i++) {
        catalog->meters[i] = METER_FLOOR;
        catalog->meter_addresses[i] = arena_printf(&catalog->arena, "/%s/meter/%s",
                                                   plan->chains[i / METERS_PER_CHAIN].plan.name,
                                                   i % METERS_PER_CHAIN == METER_IN ? "in" : "out");
    }
}

void catalog_free(struct catalog *catalog) {
    arena_free(&catalog->arena);
    *catalog = (struct catalog){0};
}

struct search {
    const struct catalog *catalog;
    catalog_visit_fn *visit;
    void *user;
};

static bool visit_target(void *user, const struct target *target) {
    const struct search *search = user;
    const struct catalog *catalog = search->catalog;
    if (target->mapping)
        search->visit(search->user, catalog->first_mapped +
                                        (int)(target->mapping - core_plan(catalog->core)->osc.map));
    else
        search->visit(search->user,
                      target->parameter->index + (target->norm ? catalog->first_norm : 0));
    return true;
}

int catalog_each(const struct catalog *catalog, const char *address, catalog_visit_fn *visit,
                 void *user) {
    struct search search = {catalog, visit, user};
    int found = route_each(core_tree(catalog->core), core_plan(catalog->core), address,
                           visit_target, &search);
    if ((found && !pattern_has_wildcards(address)) || strlen(address) > OSC_MAX_ADDRESS)
        return found;
    for (int slot = catalog->first_meter; slot < catalog->count; slot++) {
        if (pattern_matches(address, catalog->meter_addresses[slot - catalog->first_meter])) {
            visit(user, slot);
            found++;
        }
    }
    return found;
}

int catalog_each_below(const struct catalog *catalog, const char *address, catalog_visit_fn *visit,
                       void *user) {
    const struct tree *tree = core_tree(catalog->core);
    const size_t prefix = strlen(NORM_PREFIX);
    const bool norm = strncmp(address, NORM_PREFIX, prefix) == 0 &&
                      (address[prefix] == '/' || address[prefix] == '\0');
    if (strlen(address) > OSC_MAX_ADDRESS)
        return 0;
    int found = 0;
    for (int i = 0; i < tree_count(tree); i++) {
        if (pattern_leads_to(norm ? address + prefix : address, tree_at(tree, i)->address)) {
            visit(user, norm ? catalog->first_norm + i : i);
            found++;
        }
    }
    return found;
}

struct meter catalog_meter(const struct catalog *catalog, int slot) {
    const int meter = slot - catalog->first_meter;
    const struct handle_status status =
        handle_status(core_handle(catalog->core, meter / METERS_PER_CHAIN));
    if (!status.running)
        return (struct meter){METER_FLOOR, false};
    const float level = meter % METERS_PER_CHAIN == METER_IN ? status.meter_in : status.meter_out;
    /* Rounded, so that a steady signal sends nothing. */
    return (struct meter){roundf(level * 10) / 10, true};
}

static void add_position(lo_message message, const struct parameter *parameter, float low,
                         float high) {
    lo_message_add_float(message, param_to_position(parameter->info, low, high, parameter->value));
}

static const char *add_value(const struct catalog *catalog, int slot, bool typed,
                             lo_message message) {
    static char norm_address[sizeof NORM_PREFIX + OSC_MAX_ADDRESS];
    const struct tree *tree = core_tree(catalog->core);
    if (slot < catalog->first_norm) {
        const struct parameter *parameter = tree_at(tree, slot);
        if (parameter->info->choices)
            lo_message_add_string(message, parameter->info->choices[(int)parameter->value]);
        else if (typed && parameter->info->kind == PARAM_SWITCH)
            (parameter->value != 0 ? lo_message_add_true : lo_message_add_false)(message);
        else if (typed && parameter->info->kind == PARAM_INTEGER)
            lo_message_add_int32(message, (int32_t)parameter->value);
        else
            lo_message_add_float(message, parameter->value);
        return parameter->address;
    }
    if (slot < catalog->first_mapped) {
        const struct parameter *parameter = tree_at(tree, slot - catalog->first_norm);
        add_position(message, parameter, parameter->info->min, parameter->info->max);
        (void)snprintf(norm_address, sizeof norm_address, NORM_PREFIX "%s", parameter->address);
        return norm_address;
    }
    if (slot < catalog->first_meter) {
        const struct osc_mapping *mapping =
            &core_plan(catalog->core)->osc.map[slot - catalog->first_mapped];
        for (int i = 0; i < mapping->target_count; i++) {
            const struct map_target *target = &mapping->targets[i];
            add_position(message, tree_find(tree, target->address), target->min, target->max);
        }
        return mapping->address;
    }
    lo_message_add_float(message, catalog_meter(catalog, slot).level);
    return catalog->meter_addresses[slot - catalog->first_meter];
}

lo_message catalog_read(const struct catalog *catalog, int slot, bool typed, const char **address) {
    lo_message message = lo_message_new();
    *address = message ? add_value(catalog, slot, typed, message) : "";
    return message;
}

bool catalog_has(const struct catalog *catalog, const char *address) {
    return catalog_each(catalog, address, catalog_ignore, NULL) > 0;
}

void catalog_ignore(void *user, int slot) {
    (void)user, (void)slot;
}
