/* What PipeWire has: its nodes, ports and links, and the session manager's choice of devices. */
#pragma once

#include <pipewire/pipewire.h>

#include "daemon/pipewire/channels.h"

enum { CHOICES_KEPT = 4 };

/* Its strings are never NULL, but for `link_group` and `moved_to`. */
struct map_node {
    struct spa_list link;
    struct map *map;
    uint32_t id, serial;
    char *name, *description, *media_class;
    int priority;
    bool on_card;

    /* The rest comes a moment later. */
    bool described;
    char *link_group; /* shared by the two ends of a virtual device */
    uint32_t port_count;
    float volumes[MAX_POSITIONS]; /* linear, in the order of its ports */
    int volume_count;
    bool muted;
    char *moved_to; /* the name or the serial of the device that a mixer chose for it */

    uint32_t card_part; /* which of its card's devices it is */
    bool routed;        /* the volume is that of the card's route */

    struct pw_proxy *proxy, *card;
    struct spa_hook listener, card_listener;
};

struct map_port {
    struct spa_list link;
    uint32_t id, serial, node;
    int index; /* among its node's */
    enum pw_direction direction;
    bool midi, physical;
    char position[POSITION_SIZE]; /* empty unless it carries audio */
    char *name, *alias, *path;
};

/* Its arrays are by the direction of the port at that end. */
struct map_link {
    struct spa_list link;
    uint32_t id, client;
    uint32_t nodes[2], ports[2];
};

struct default_device {
    char *name;                 /* in force, or NULL */
    char *chosen[CHOICES_KEPT]; /* by the user, the latest first */
};

struct map {
    struct pw_core *core;
    struct pw_registry *registry;

    /* On a connection with no nodes, for each request that another process must answer: binding
     * metadata, a card's params, setting a param. PipeWire reads nothing more from the asker until
     * then, and that process may itself be waiting for one of the daemon's nodes. */
    struct pw_registry *second_registry;

    struct spa_hook listener;
    struct spa_list nodes, ports, links;
    void (*changed)(void *user);
    void *user;

    struct default_device defaults[2]; /* by a chain's side: the input, and the output */
    bool defaults_unsure;              /* something happened that may change them */
    struct pw_proxy *metadata;
    uint32_t metadata_id;
    struct spa_hook metadata_listener;
};

void map_open(struct map *map, struct pw_core *core, struct pw_core *second_core,
              void (*changed)(void *user), void *user);
void map_close(struct map *map);

/* PipeWire sends a change of metadata to nobody else while some client is binding it, so one can be
 * missed. Call this a moment after `defaults_unsure` is set. */
void map_reread_defaults(struct map *map);

/* Each may give NULL. Of several nodes with one name, the newest is found. */
struct map_node *map_node(const struct map *map, uint32_t id);
const struct map_node *map_node_named(const struct map *map, const char *name);
const struct map_port *map_port_named(const struct map *map, uint32_t node, const char *name);
const struct map_link *map_link_between(const struct map *map, uint32_t output, uint32_t input);

/* Whether this process made it. */
bool map_owns_link(const struct map *map, const struct map_link *link);

/* A node's audio ports of one direction, in order. */
struct port_list {
    struct positions positions;
    uint32_t ids[MAX_POSITIONS];
    bool whole; /* false while they are still being announced */
};
void map_list_ports(const struct map *map, uint32_t node, enum pw_direction direction,
                    struct port_list *list);
