#include "daemon/pipewire/globals.h"

#include <pipewire/extensions/metadata.h>

#include "daemon/pipewire/dict.h"

/* Nodes */

static void note_device(struct globals *globals, const struct global_node *node) {
    if (global_node_is_audio_device(node))
        defaults_set_unsure(globals->defaults);
}

static void add_node(struct globals *globals, uint32_t id, const struct spa_dict *props) {
    struct global_node *node =
        global_node_new(globals->registry, globals->second_registry, id, props,
                        (struct global_node_events){globals->changed, globals->user});
    spa_list_append(&globals->nodes, &node->link);
    note_device(globals, node);
}

static void remove_node(struct globals *globals, struct global_node *node) {
    spa_list_remove(&node->link);
    note_device(globals, node);
    global_node_free(node);
}

static struct global_node *find_node(const struct globals *globals, uint32_t id) {
    struct global_node *node;
    spa_list_for_each (node, &globals->nodes, link) {
        if (node->id == id)
            return node;
    }
    return NULL;
}

const struct global_node *globals_node(const struct globals *globals, uint32_t id) {
    return find_node(globals, id);
}

const struct global_node *globals_node_named(const struct globals *globals, const char *name) {
    const struct global_node *node, *found = NULL;
    spa_list_for_each (node, &globals->nodes, link) {
        if (spa_streq(node->name, name))
            found = node;
    }
    return found;
}

struct pw_node *globals_bind_node(const struct globals *globals, uint32_t id, bool second) {
    struct pw_registry *registry = second ? globals->second_registry : globals->registry;
    return registry ? pw_registry_bind(registry, id, PW_TYPE_INTERFACE_Node, PW_VERSION_NODE, 0)
                    : NULL;
}

/* Ports */

static void add_port(struct globals *globals, uint32_t id, const struct spa_dict *props) {
    const char *format = dict_text(props, PW_KEY_FORMAT_DSP);
    const char *position = dict_text(props, PW_KEY_AUDIO_CHANNEL);
    struct global_port *port = or_abort(malloc(sizeof *port));
    *port = (struct global_port){
        .id = id,
        .serial = dict_number(props, PW_KEY_OBJECT_SERIAL),
        .node = dict_number(props, PW_KEY_NODE_ID),
        .index = (int)dict_number(props, PW_KEY_PORT_ID),
        .direction = spa_streq(dict_text(props, PW_KEY_PORT_DIRECTION), "out") ? PW_DIRECTION_OUTPUT
                                                                               : PW_DIRECTION_INPUT,
        .midi = strstr(format, "midi") || strstr(format, "UMP"),
        .physical = spa_atob(dict_text(props, PW_KEY_PORT_PHYSICAL)),
        .name = dict_copy(props, PW_KEY_PORT_NAME),
        .alias = dict_copy(props, PW_KEY_PORT_ALIAS),
        .path = dict_copy(props, PW_KEY_OBJECT_PATH),
    };
    if (strstr(format, "audio"))
        snprintf(port->position, sizeof port->position, "%s", *position ? position : "UNK");
    spa_list_append(&globals->ports, &port->link);
}

static void free_port(struct global_port *port) {
    spa_list_remove(&port->link);
    free(port->name);
    free(port->alias);
    free(port->path);
    free(port);
}

const struct global_port *globals_port_named(const struct globals *globals, uint32_t node,
                                             const char *name) {
    const struct global_port *port, *found = NULL;
    spa_list_for_each (port, &globals->ports, link) {
        if (port->node == node && spa_streq(port->name, name))
            found = port;
    }
    return found;
}

static int by_index(const void *a, const void *b) {
    return (*(const struct global_port *const *)a)->index -
           (*(const struct global_port *const *)b)->index;
}

void globals_list_ports(const struct globals *globals, uint32_t node, enum pw_direction direction,
                        struct port_list *list) {
    const struct global_port *port, *found[MAX_POSITIONS];
    uint32_t announced = 0;
    int count = 0;
    spa_list_for_each (port, &globals->ports, link) {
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
    const struct global_node *owner = globals_node(globals, node);
    list->whole = count && owner && owner->described && announced >= owner->port_count;
}

/* Links */

static void add_link(struct globals *globals, uint32_t id, const struct spa_dict *props) {
    struct global_link *link = or_abort(malloc(sizeof *link));
    *link = (struct global_link){
        .id = id,
        .serial = dict_number(props, PW_KEY_OBJECT_SERIAL),
        .client = dict_number(props, PW_KEY_CLIENT_ID),
        .nodes = {dict_number(props, PW_KEY_LINK_INPUT_NODE),
                  dict_number(props, PW_KEY_LINK_OUTPUT_NODE)},
        .ports = {dict_number(props, PW_KEY_LINK_INPUT_PORT),
                  dict_number(props, PW_KEY_LINK_OUTPUT_PORT)},
    };
    spa_list_append(&globals->links, &link->link);
}

const struct global_link *globals_link_between(const struct globals *globals, uint32_t output,
                                               uint32_t input) {
    const struct global_link *link;
    spa_list_for_each (link, &globals->links, link) {
        if (link->ports[PW_DIRECTION_OUTPUT] == output && link->ports[PW_DIRECTION_INPUT] == input)
            return link;
    }
    return NULL;
}

bool globals_link_is_own(const struct globals *globals, const struct global_link *link) {
    return link->client ==
           pw_proxy_get_bound_id((struct pw_proxy *)pw_core_get_client(globals->core));
}

/* The registry */

static void on_global(void *user, uint32_t id, uint32_t permissions, const char *type,
                      uint32_t version, const struct spa_dict *props) {
    (void)permissions, (void)version;
    struct globals *globals = user;
    if (!props)
        return;
    if (spa_streq(type, PW_TYPE_INTERFACE_Node))
        add_node(globals, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Port))
        add_port(globals, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Link))
        add_link(globals, id, props);
    else if (spa_streq(type, PW_TYPE_INTERFACE_Metadata) &&
             spa_streq(dict_text(props, PW_KEY_METADATA_NAME), "default"))
        defaults_follow(globals->defaults, id);
    else
        return;
    globals->changed(globals->user);
}

/* PW_ID_ANY stands for everything. Returns whether there was such a thing. */
static bool forget(struct globals *globals, uint32_t id) {
    struct global_node *node, *next_node;
    struct global_port *port, *next_port;
    struct global_link *link, *next_link;
    bool found = false;
    spa_list_for_each_safe (node, next_node, &globals->nodes, link) {
        if (id == PW_ID_ANY || node->id == id) {
            remove_node(globals, node);
            found = true;
        }
    }
    spa_list_for_each_safe (port, next_port, &globals->ports, link) {
        if (id == PW_ID_ANY || port->id == id) {
            free_port(port);
            found = true;
        }
    }
    spa_list_for_each_safe (link, next_link, &globals->links, link) {
        if (id == PW_ID_ANY || link->id == id) {
            spa_list_remove(&link->link);
            free(link);
            found = true;
        }
    }
    return defaults_forget(globals->defaults, id) || found;
}

static void on_global_remove(void *user, uint32_t id) {
    struct globals *globals = user;
    if (forget(globals, id))
        globals->changed(globals->user);
}

static struct global_node *on_find_node(void *user, uint32_t id) {
    return find_node(user, id);
}

static void on_defaults_changed(void *user) {
    const struct globals *globals = user;
    globals->changed(globals->user);
}

void globals_open(struct globals *globals, struct pw_core *core, struct pw_core *second_core,
                  void (*changed)(void *user), void *user) {
    static const struct pw_registry_events events = {PW_VERSION_REGISTRY_EVENTS, on_global,
                                                     on_global_remove};
    *globals = (struct globals){.core = core, .changed = changed, .user = user};
    spa_list_init(&globals->nodes);
    spa_list_init(&globals->ports);
    spa_list_init(&globals->links);
    globals->registry = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0);
    globals->second_registry = or_abort(pw_core_get_registry(second_core, PW_VERSION_REGISTRY, 0));
    globals->defaults =
        defaults_new(globals->second_registry,
                     (struct defaults_events){on_find_node, on_defaults_changed, globals});
    if (globals->registry)
        pw_registry_add_listener(globals->registry, &globals->listener, &events, globals);
}

void globals_close(struct globals *globals) {
    forget(globals, PW_ID_ANY);
    defaults_free(globals->defaults);
    if (globals->registry) {
        spa_hook_remove(&globals->listener);
        pw_proxy_destroy((struct pw_proxy *)globals->registry);
    }
    pw_proxy_destroy((struct pw_proxy *)globals->second_registry);
    *globals = (struct globals){0};
}
