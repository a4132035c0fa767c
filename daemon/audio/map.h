/* What PipeWire has: its nodes, ports and links. And the links that sweepd makes itself, because a
 * session manager would fall back to another device when a named one is missing. */
#pragma once

#include <pipewire/pipewire.h>

enum item_kind { ITEM_NODE, ITEM_PORT, ITEM_LINK };

struct item {
    struct spa_list link;
    enum item_kind kind;
    uint32_t id;
    uint32_t node;       /* of a port, or of a link's output */
    uint32_t input_node; /* of a link */
    uint32_t ports[2];   /* of a link: output, input */
    bool output, midi, physical;
    char position[16];
    char name[]; /* a node's name, or a port's alias */
};

struct map {
    struct pw_core *core;
    struct pw_registry *registry;
    struct spa_hook listener;
    struct spa_list items, wires;
    void (*changed)(void *user);
    void *user;
};

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares its argument. */
#define FOR_ITEMS_OF(map, each, kind)                                                              \
    for (const struct item *each = map_next(map, NULL, kind); (each);                              \
         (each) = map_next(map, each, kind))
/* NOLINTEND(bugprone-macro-parentheses) */

void map_open(struct map *map, struct pw_core *core, void (*changed)(void *user), void *user);
void map_close(struct map *map);

const struct item *map_next(const struct map *map, const struct item *after, enum item_kind kind);
const struct item *map_find(const struct map *map, uint32_t id);

/* The newest node of that name, or SPA_ID_INVALID. */
uint32_t map_find_node(const struct map *map, const char *name);

/* Name every link that should exist, then call map_drop_unwanted(). A passive link keeps no device
 * awake. */
void map_want_link(struct map *map, const struct item *output, const struct item *input,
                   bool passive);
void map_drop_unwanted(struct map *map);

/* Wants links between two nodes' audio ports: by position, mono to both sides, or else in order. */
void map_want_audio(struct map *map, uint32_t from, uint32_t to, bool passive);
