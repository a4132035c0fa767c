/* Reads the properties that PipeWire announces. A key that is missing is empty, or 0. */
#pragma once

#include <spa/utils/dict.h>
#include <stdlib.h>
#include <string.h>

static inline const char *dict_text(const struct spa_dict *props, const char *key) {
    const char *text = spa_dict_lookup(props, key);
    return text ? text : "";
}

static inline uint32_t dict_number(const struct spa_dict *props, const char *key) {
    return (uint32_t)strtoul(dict_text(props, key), NULL, 10);
}

/* A copy of the registry with a hole in it would send sound to the wrong place. */
static inline void *or_abort(void *memory) {
    if (!memory)
        abort();
    return memory;
}

static inline char *dict_copy(const struct spa_dict *props, const char *key) {
    return or_abort(strdup(dict_text(props, key)));
}
