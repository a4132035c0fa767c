/* A copy of PipeWire's registry, whose objects it calls globals: the nodes, ports and links, and
 * the session manager's choice of devices. Others only read it. */
#pragma once

#include <pipewire/pipewire.h>

#include "daemon/pipewire/defaults.h"
#include "daemon/pipewire/global_node.h"

struct global_port {
    struct spa_list link;
    uint32_t id, serial, node;
    int index; /* among its node's */
    enum pw_direction direction;
    bool midi, physical;
    char position[POSITION_SIZE]; /* empty unless it carries audio */
    char *name, *alias, *path;
};

/* Its arrays are by the direction of the port at that end. */
struct global_link {
    struct spa_list link;
    uint32_t id, serial, client;
    uint32_t nodes[2], ports[2];
};

struct globals {
    struct pw_core *core;
    struct pw_registry *registry;

    /* On a connection with no nodes, for each request that another process must answer: binding
     * metadata, a card's params, setting a param. PipeWire reads nothing more from the asker until
     * then, and that process may itself be waiting for one of the daemon's nodes. */
    struct pw_registry *second_registry;

    struct spa_hook listener;
    struct spa_list nodes, ports, links;
    struct defaults *defaults; /* NULL while it is closed */
    void (*changed)(void *user);
    void *user;
};

void globals_open(struct globals *globals, struct pw_core *core, struct pw_core *second_core,
                  void (*changed)(void *user), void *user);
void globals_close(struct globals *globals);

/* A proxy of a node, for pw_proxy_destroy(), or NULL. With `second`, on the second registry. */
struct pw_node *globals_bind_node(const struct globals *globals, uint32_t id, bool second);

/* Each may give NULL. Of several nodes with one name, the newest is found. */
const struct global_node *globals_node(const struct globals *globals, uint32_t id);
const struct global_node *globals_node_named(const struct globals *globals, const char *name);
const struct global_port *globals_port_named(const struct globals *globals, uint32_t node,
                                             const char *name);
const struct global_link *globals_link_between(const struct globals *globals, uint32_t output,
                                               uint32_t input);

/* Whether this process made it. */
bool globals_link_is_own(const struct globals *globals, const struct global_link *link);

/* A node's audio ports of one direction, in order. */
struct port_list {
    struct positions positions;
    uint32_t ids[MAX_POSITIONS];
    bool whole; /* false while they are still being announced */
};
void globals_list_ports(const struct globals *globals, uint32_t node, enum pw_direction direction,
                        struct port_list *list);
