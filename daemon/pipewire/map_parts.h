/* What the map's own files share. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "daemon/pipewire/map.h"

static inline const char *text_of(const struct spa_dict *props, const char *key) {
    const char *text = spa_dict_lookup(props, key);
    return text ? text : "";
}

static inline uint32_t number_of(const struct spa_dict *props, const char *key) {
    return (uint32_t)strtoul(text_of(props, key), NULL, 10);
}

/* A map with a hole in it would send sound to the wrong place. */
static inline void *need(void *memory) {
    if (!memory)
        abort();
    return memory;
}

static inline char *copy_of(const struct spa_dict *props, const char *key) {
    return need(strdup(text_of(props, key)));
}

/* map_node.c */
void map_add_node(struct map *map, uint32_t id, const struct spa_dict *props);
void map_free_node(struct map_node *node);

/* defaults.c */
void defaults_follow(struct map *map, uint32_t metadata);
void defaults_forget(struct map *map);
