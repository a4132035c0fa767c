#include "daemon/store/binding_format.h"

#include <string.h>

#include "config/mappings.h"
#include "config/targets.h"

static json_t *encode_source(struct midi_source source) {
    json_t *object =
        json_pack("{so}", midi_source_keys[source.kind],
                  midi_source_numbers(source.kind) > 1 ? json_integer(source.number) : json_true());
    if (source.bank != ANY_BANK)
        json_object_set_new(object, "bank", json_integer(source.bank));
    json_object_set_new(object, "channel", json_integer(source.channel));
    return object;
}

json_t *binding_encode(const struct binding *binding) {
    json_t *object = binding->address ? json_pack("{ss}", "address", binding->address)
                                      : encode_source(binding->source);
    json_object_set_new(object, "to", json_string(binding->to));
    if (binding->action != MAP_SET)
        json_object_set_new(object, "action", json_string(map_action_names[binding->action]));
    return object;
}

static bool decode_integer(const json_t *value, int least, int most, int *number) {
    const json_int_t whole = json_integer_value(value);
    const bool fine = json_is_integer(value) && whole >= least && whole <= most;
    *number = fine ? (int)whole : *number;
    return fine;
}

static bool decode_source(const json_t *object, struct midi_source *source) {
    const json_t *bank = json_object_get(object, "bank"), *key = NULL;
    for (enum midi_source_kind kind = 0; kind < SOURCE_KINDS && !key; kind++) {
        key = json_object_get(object, midi_source_keys[kind]);
        *source = (struct midi_source){kind, .bank = ANY_BANK};
    }
    const int last = midi_source_numbers(source->kind) - 1;
    return (last ? decode_integer(key, 0, last, &source->number) : json_is_true(key)) &&
           decode_integer(json_object_get(object, "channel"), 1, 16, &source->channel) &&
           (!bank ||
            (source->kind == SOURCE_PROGRAM && decode_integer(bank, 0, LAST_BANK, &source->bank)));
}

bool binding_decode(const json_t *object, struct binding *binding) {
    const json_t *key = json_object_get(object, "action");
    const int action = json_is_string(key)
                           ? name_index(json_string_value(key), map_action_names, MAP_ACTIONS)
                       : key ? -1
                             : MAP_SET;
    *binding = (struct binding){
        .address = json_string_value(json_object_get(object, "address")),
        .to = json_string_value(json_object_get(object, "to")),
        .action = action < 0 ? MAP_SET : (enum map_action)action,
    };
    if (!binding->to || action < 0)
        return false;
    return binding->address ? mapping_may_have(binding->address)
                            : decode_source(object, &binding->source) &&
                                  midi_source_allows(binding->source.kind, binding->action);
}

/* libconfig reads JSON's numbers, and its strings that have no control character. */
const char *binding_line(struct arena *arena, const struct binding *binding) {
    json_t *object = binding_encode(binding), *value = NULL;
    const char *line = "{", *key = NULL;
    json_object_foreach (object, key, value) {
        char *text = json_dumps(value, JSON_ENCODE_ANY);
        line = arena_printf(arena, "%s %s = %s;", line, key, text ? text : "");
        free(text);
    }
    json_decref(object);
    return arena_printf(arena, "%s }", line);
}
