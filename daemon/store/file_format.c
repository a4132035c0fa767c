#include "daemon/store/file_format.h"

#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include "daemon/store/binding_format.h"

enum { FLOAT_DIGITS = 9 };

static json_t *encode_value(struct stored_value value) {
    return value.choice ? json_string(value.choice) : json_real(value.number);
}

char *format_encode(const struct snapshot *snapshot, enum format_kind kind) {
    json_t *values = json_object(), *config = kind == FORMAT_STATE ? json_object() : NULL;
    bool whole = true;
    FOR_EACH (record, snapshot->records, snapshot->count) {
        whole &= !json_object_set_new(values, record->address, encode_value(record->value));
        if (kind == FORMAT_STATE && record->has_config)
            whole &= !json_object_set_new(config, record->address, encode_value(record->config));
    }
    json_t *learnt = snapshot->binding_count ? json_array() : NULL;
    FOR_EACH (binding, snapshot->bindings, snapshot->binding_count)
        whole &= !json_array_append_new(learnt, binding_encode(binding));
    json_t *file = json_pack("{si so so* so*}", "format", learnt ? 2 : 1, "values", values,
                             "config", config, "learnt", learnt);
    char *text =
        whole ? json_dumps(file, JSON_INDENT(1) | JSON_REAL_PRECISION(FLOAT_DIGITS)) : NULL;
    json_decref(file);
    return text;
}

static bool holds_values(json_t *object) {
    const char *address;
    json_t *value;
    json_object_foreach (object, address, value) {
        if (!json_is_number(value) && !json_is_string(value))
            return false;
    }
    return json_is_object(object);
}

static bool holds_bindings(const json_t *list) {
    struct binding binding;
    for (size_t i = 0; i < json_array_size(list); i++) {
        if (!binding_decode(json_array_get(list, i), &binding))
            return false;
    }
    return json_is_array(list);
}

static bool check(json_t *file, const json_error_t *error, char cause[FORMAT_CAUSE_SIZE]) {
    const json_int_t format = json_integer_value(json_object_get(file, "format"));
    json_t *config = json_object_get(file, "config"), *learnt = json_object_get(file, "learnt");
    if (!file)
        snprintf(cause, FORMAT_CAUSE_SIZE, "it is damaged at line %d: %s", error->line,
                 error->text);
    else if (format > FORMAT_VERSION)
        snprintf(cause, FORMAT_CAUSE_SIZE, "it has format %lld, from a later sweepd",
                 (long long)format);
    else if (format < 1 || !holds_values(json_object_get(file, "values")) ||
             (config && !holds_values(config)))
        snprintf(cause, FORMAT_CAUSE_SIZE, "it is damaged: it lacks a format or proper values");
    else if (learnt && !holds_bindings(learnt))
        snprintf(cause, FORMAT_CAUSE_SIZE, "it is damaged: what was learnt is no list of mappings");
    else
        return true;
    return false;
}

static struct stored_value decode_value(const json_t *value) {
    return (struct stored_value){json_number_value(value), json_string_value(value)};
}

bool format_decode(const char *text, size_t size, struct snapshot *snapshot,
                   char cause[FORMAT_CAUSE_SIZE]) {
    json_error_t error;
    const size_t mark = size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    json_t *file = json_loadb(text + mark, size - mark, 0, &error), *value;
    const bool fine = check(file, &error, cause);
    const char *address;
    json_object_foreach (fine ? json_object_get(file, "values") : NULL, address, value) {
        const json_t *config = json_object_get(json_object_get(file, "config"), address);
        snapshot_add(snapshot, (struct record){address, decode_value(value), decode_value(config),
                                               config != NULL});
    }
    const json_t *learnt = fine ? json_object_get(file, "learnt") : NULL;
    struct binding binding;
    for (size_t i = 0; binding_decode(json_array_get(learnt, i), &binding); i++)
        snapshot_bind(snapshot, binding);
    json_decref(file);
    return fine;
}
