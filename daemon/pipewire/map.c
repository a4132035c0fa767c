#include "daemon/pipewire/map_parts.h"

#include <pipewire/extensions/metadata.h>

/* Ports */

static void add_port(struct map *map, uint32_t id, const struct spa_dict *props) {
    const char *format = text_of(props, PW_KEY_FORMAT_DSP);
    const char *position = text_of(props, PW_KEY_AUDIO_CHANNEL);
    struct map_port *port = need(malloc(sizeof *port));
    *port = (struct map_port){
        .id = id,
        .serial = number_of(props, PW_KEY_OBJECT_SERIAL),
        .node = number_of(props, PW_KEY_NODE_ID),
        .index = (int)number_of(props, PW_KEY_PORT_ID),
        .direction = spa_streq(text_of(props, PW_KEY_PORT_DIRECTION), "out") ? PW_DIRECTION_OUTPUT
                                                                             : PW_DIRECTION_INPUT,
        .midi = strstr(format, "midi") || strstr(format, "UMP"),
        .physical = spa_atob(text_of(props, PW_KEY_PORT_PHYSICAL)),
        .name = copy_of(props, PW_KEY_PORT_NAME),
        .alias = copy_of(props, PW_KEY_PORT_ALIAS),
        .path = copy_of(props, PW_KEY_OBJECT_PATH),
    };
    if (strstr(format, "audio"))
        snprintf(port->position, sizeof port->position, "%s", *position ? position : "UNK");
    spa_list_append(&map->ports, &port->link);
}

static void free_port(struct map_port *port) {
    spa_list_remove(&port->link);
    free(port->name);
    free(port->alias);
    free(port->path);
    free(port);
}

const struct map_port *map_port_named(const struct map *map, uint32_t node, const char *name) {
    const struct map_port *port, *found = NULL;
    spa_list_for_each (port, &map->ports, link) {
        if (port->node == node && spa_streq(port->name, name))
            found = port;
    }
    return found;
}

static int by_index(const void *a, const void *b) {
    return (*(const struct map_port *const *)a)->index -
           (*(const struct map_port *const *)b)->index;
}

void map_list_ports(const struct map *map, uint32_t node, enum pw_direction direction,
                    struct port_list *list) {
    const struct map_port *port, *found[MAX_POSITIONS];
    uint32_t announced = 0;
    int count = 0;
    spa_list_for_each (port, &map->ports, link) {
        announced += port->node == node;
        if (port->node == node && port->direction == direction && *port->position &&
            count < MAX_POSITIONS)
            found[count++] = port;
    }
    qsort(found, (size_t)count, sizeof *found, by_index);
    list->positions.count = 0;
    for (int i = 0; i < count; i++) {
        list->ids[i] = found[i]->id;
        positions_add(&list->positions, found[i]->position);
    }
    const struct map_node *owner = map_node(map, node);
    list->whole = count && owner && owner->described && announced >= owner->port_count;
}

/* Links */

static void add_link(struct map *map, uint32_t id, const struct spa_dict *props) {
    struct map_link *link = need(malloc(sizeof *link));
    *link = (struct map_link){
        .id = id,
        .client = number_of(props, PW_KEY_CLIENT_ID),
        .nodes = {number_of(props, PW_KEY_LINK_INPUT_NODE),
                  number_of(props, PW_KEY_LINK_OUTPUT_NODE)},
        .ports = {number_of(props, PW_KEY_LINK_INPUT_PORT),
                  number_of(props, PW_KEY_LINK_OUTPUT_PORT)},
    };
    spa_list_append(&map->links, &link->link);
}

const struct map_link *map_link_between(const struct map *map, uint32_t output, uint32_t input) {
    const struct map_link *link;
    spa_list_for_each (link, &map->links, link) {
        if (link->ports[PW_DIRECTION_OUTPUT] == output && link->ports[PW_DIRECTION_INPUT] == input)
            return link;
    }
    return NULL;
}

bool map_owns_link(const struct map *map, const struct map_link *link) {
    return link->client == pw_proxy_get_bound_id((struct pw_proxy *)pw_core_get_client(map->core));
}

/* The registry */

static void on_global(void *user, uint32_t id, uint32_t permissions, const char *type,
                      uint32_t version, const struct spa_dict *props) {
    (void)permissions, (void)version;
    struct map *map = user;
    if (!props)
        return;
    if (spa_streq(type, PW_TYPE_INTERFACE_Node))
        map_add_node(map, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Port))
        add_port(map, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Link))
        add_link(map, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Metadata) &&
             spa_streq(text_of(props, PW_KEY_METADATA_NAME), "default"))
        defaults_follow(map, id);
    else
        return;
    map->changed(map->user);
}

/* PW_ID_ANY stands for everything. Returns whether there was such a thing. */
static bool forget(struct map *map, uint32_t id) {
    struct map_node *node, *next_node;
    struct map_port *port, *next_port;
    struct map_link *link, *next_link;
    bool found = false;
    spa_list_for_each_safe (node, next_node, &map->nodes, link) {
        if (id == PW_ID_ANY || node->id == id) {
            map_free_node(node);
            found = true;
        }
    }
    spa_list_for_each_safe (port, next_port, &map->ports, link) {
        if (id == PW_ID_ANY || port->id == id) {
            free_port(port);
            found = true;
        }
    }
    spa_list_for_each_safe (link, next_link, &map->links, link) {
        if (id == PW_ID_ANY || link->id == id) {
            spa_list_remove(&link->link);
            free(link);
            found = true;
        }
    }
    if (map->metadata && (id == PW_ID_ANY || id == map->metadata_id)) {
        defaults_forget(map);
        found = true;
    }
    return found;
}

static void on_global_remove(void *user, uint32_t id) {
    struct map *map = user;
    if (forget(map, id))
        map->changed(map->user);
}

void map_open(struct map *map, struct pw_core *core, struct pw_core *second_core,
              void (*changed)(void *user), void *user) {
    static const struct pw_registry_events events = {PW_VERSION_REGISTRY_EVENTS, on_global,
                                                     on_global_remove};
    *map = (struct map){.core = core, .changed = changed, .user = user};
    spa_list_init(&map->nodes);
    spa_list_init(&map->ports);
    spa_list_init(&map->links);
    map->registry = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0);
    map->second_registry = need(pw_core_get_registry(second_core, PW_VERSION_REGISTRY, 0));
    if (map->registry)
        pw_registry_add_listener(map->registry, &map->listener, &events, map);
}

void map_close(struct map *map) {
    forget(map, PW_ID_ANY);
    if (map->registry) {
        spa_hook_remove(&map->listener);
        pw_proxy_destroy((struct pw_proxy *)map->registry);
    }
    pw_proxy_destroy((struct pw_proxy *)map->second_registry);
    *map = (struct map){0};
}
