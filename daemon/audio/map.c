#include "daemon/audio/map.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/core/clock.h"

enum { MAX_PORTS = 128 };
#define RELINK_AFTER SECOND /* a link that keeps failing must not spin the loop */

/* A link of sweepd's own. */
struct wire {
    struct spa_list link;
    uint32_t ports[2];
    struct pw_proxy *proxy;
    uint64_t made;
    bool passive, wanted;
};

static const char *text_of(const struct spa_dict *props, const char *key) {
    const char *text = spa_dict_lookup(props, key);
    return text ? text : "";
}

static uint32_t id_of(const struct spa_dict *props, const char *key) {
    return (uint32_t)strtoul(text_of(props, key), NULL, 10);
}

static void on_global(void *user, uint32_t id, uint32_t permissions, const char *type,
                      uint32_t version, const struct spa_dict *props) {
    (void)permissions, (void)version;
    struct map *map = user;
    const bool node = spa_streq(type, PW_TYPE_INTERFACE_Node);
    const bool port = spa_streq(type, PW_TYPE_INTERFACE_Port);
    if (!props || !(node || port || spa_streq(type, PW_TYPE_INTERFACE_Link)))
        return;
    const char *name = text_of(props, node ? PW_KEY_NODE_NAME : PW_KEY_PORT_ALIAS);
    const char *format = text_of(props, PW_KEY_FORMAT_DSP);
    struct item *item = malloc(sizeof *item + strlen(name) + 1);
    if (!item)
        return;
    *item = (struct item){
        .kind = node   ? ITEM_NODE
                : port ? ITEM_PORT
                       : ITEM_LINK,
        .id = id,
        .node = id_of(props, port ? PW_KEY_NODE_ID : PW_KEY_LINK_OUTPUT_NODE),
        .input_node = id_of(props, PW_KEY_LINK_INPUT_NODE),
        .ports = {id_of(props, PW_KEY_LINK_OUTPUT_PORT), id_of(props, PW_KEY_LINK_INPUT_PORT)},
        .output = spa_streq(text_of(props, PW_KEY_PORT_DIRECTION), "out"),
        .midi = strstr(format, "midi") || strstr(format, "UMP"),
        .physical = spa_atob(text_of(props, PW_KEY_PORT_PHYSICAL)),
    };
    if (strstr(format, "audio"))
        snprintf(item->position, sizeof item->position, "%s",
                 *text_of(props, PW_KEY_AUDIO_CHANNEL) ? text_of(props, PW_KEY_AUDIO_CHANNEL)
                                                       : "UNK");
    memcpy(item->name, name, strlen(name) + 1);
    spa_list_append(&map->items, &item->link);
    map->changed(map->user);
}

static void drop_wire(struct wire *wire) {
    spa_list_remove(&wire->link);
    pw_proxy_destroy(wire->proxy); /* which holds the wire's memory */
}

static void on_global_remove(void *user, uint32_t id) {
    struct map *map = user;
    struct item *item = (struct item *)map_find(map, id);
    if (!item)
        return;
    struct wire *wire, *next;
    spa_list_for_each_safe (wire, next, &map->wires, link) {
        if (wire->ports[0] == id || wire->ports[1] == id)
            drop_wire(wire);
    }
    spa_list_remove(&item->link);
    free(item);
    map->changed(map->user);
}

void map_open(struct map *map, struct pw_core *core, void (*changed)(void *user), void *user) {
    static const struct pw_registry_events events = {PW_VERSION_REGISTRY_EVENTS, on_global,
                                                     on_global_remove};
    *map = (struct map){.core = core, .changed = changed, .user = user};
    spa_list_init(&map->items);
    spa_list_init(&map->wires);
    map->registry = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0);
    if (map->registry)
        pw_registry_add_listener(map->registry, &map->listener, &events, map);
}

void map_close(struct map *map) {
    struct item *item, *next_item;
    struct wire *wire, *next_wire;
    spa_list_for_each_safe (item, next_item, &map->items, link)
        free(item);
    spa_list_for_each_safe (wire, next_wire, &map->wires, link)
        drop_wire(wire);
    if (map->registry) {
        spa_hook_remove(&map->listener);
        pw_proxy_destroy((struct pw_proxy *)map->registry);
    }
    *map = (struct map){0};
}

const struct item *map_next(const struct map *map, const struct item *after, enum item_kind kind) {
    const struct spa_list *link = after ? after->link.next : map->items.next;
    for (; link && link != &map->items; link = link->next) {
        if (((const struct item *)link)->kind == kind)
            return (const struct item *)link;
    }
    return NULL;
}

const struct item *map_find(const struct map *map, uint32_t id) {
    const struct item *item;
    spa_list_for_each (item, &map->items, link) {
        if (item->id == id)
            return item;
    }
    return NULL;
}

uint32_t map_find_node(const struct map *map, const char *name) {
    uint32_t id = SPA_ID_INVALID;
    FOR_ITEMS_OF (map, node, ITEM_NODE) {
        if (strcmp(node->name, name) == 0)
            id = node->id;
    }
    return id;
}

static bool is_linked(const struct map *map, uint32_t output, uint32_t input) {
    FOR_ITEMS_OF (map, link, ITEM_LINK) {
        if (link->ports[0] == output && link->ports[1] == input)
            return true;
    }
    return false;
}

static void make_wire(struct map *map, uint32_t output, uint32_t input, bool passive) {
    char ports[2][16];
    snprintf(ports[0], sizeof ports[0], "%u", output);
    snprintf(ports[1], sizeof ports[1], "%u", input);
    const struct spa_dict_item items[] = {{PW_KEY_LINK_OUTPUT_PORT, ports[0]},
                                          {PW_KEY_LINK_INPUT_PORT, ports[1]},
                                          {PW_KEY_LINK_PASSIVE, passive ? "true" : "false"}};
    struct pw_proxy *proxy =
        pw_core_create_object(map->core, "link-factory", PW_TYPE_INTERFACE_Link, PW_VERSION_LINK,
                              &SPA_DICT_INIT_ARRAY(items), sizeof(struct wire));
    if (!proxy)
        return;
    struct wire *wire = pw_proxy_get_user_data(proxy);
    *wire = (struct wire){{0}, {output, input}, proxy, clock_now(), passive, true};
    spa_list_append(&map->wires, &wire->link);
}

void map_want_link(struct map *map, const struct item *output, const struct item *input,
                   bool passive) {
    bool linked = is_linked(map, output->id, input->id);
    struct wire *wire, *next;
    spa_list_for_each_safe (wire, next, &map->wires, link) {
        if (wire->ports[0] != output->id || wire->ports[1] != input->id)
            continue;
        if (wire->passive == passive && (linked || clock_now() < wire->made + RELINK_AFTER)) {
            wire->wanted = true;
            return;
        }
        drop_wire(wire);
        linked = false;
    }
    if (!linked)
        make_wire(map, output->id, input->id, passive);
}

void map_drop_unwanted(struct map *map) {
    struct wire *wire, *next;
    spa_list_for_each_safe (wire, next, &map->wires, link) {
        if (wire->wanted)
            wire->wanted = false;
        else
            drop_wire(wire);
    }
}

struct side {
    const struct item *ports[MAX_PORTS];
    int count;
};

static void find_side(const struct map *map, uint32_t node, bool output, struct side *side) {
    side->count = 0;
    FOR_ITEMS_OF (map, port, ITEM_PORT) {
        if (port->node == node && port->output == output && *port->position &&
            side->count < MAX_PORTS)
            side->ports[side->count++] = port;
    }
}

void map_want_audio(struct map *map, uint32_t from, uint32_t to, bool passive) {
    struct side outputs, inputs;
    find_side(map, from, true, &outputs);
    find_side(map, to, false, &inputs);
    bool matched = false;
    for (int o = 0; o < outputs.count; o++) {
        for (int i = 0; i < inputs.count; i++) {
            if (strcmp(outputs.ports[o]->position, inputs.ports[i]->position) == 0 &&
                strcmp(outputs.ports[o]->position, "UNK") != 0) {
                map_want_link(map, outputs.ports[o], inputs.ports[i], passive);
                matched = true;
            }
        }
    }
    const bool mono = outputs.count == 1 || inputs.count == 1;
    for (int c = 0; !matched && outputs.count && inputs.count && c < MAX_PORTS; c++) {
        if (mono ? c < 2 && c < outputs.count * inputs.count
                 : c < outputs.count && c < inputs.count)
            map_want_link(map, outputs.ports[c % outputs.count], inputs.ports[c % inputs.count],
                          passive);
    }
}
