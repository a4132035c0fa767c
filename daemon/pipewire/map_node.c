/* The map's nodes, and what each says of itself: its group, its ports and its volume. */
#include <spa/param/param.h>
#include <spa/param/props.h>
#include <spa/pod/iter.h>

#include "daemon/pipewire/map_parts.h"

static bool take_volume(struct map_node *node, const struct spa_pod *props) {
    const struct spa_pod_prop *volumes = spa_pod_find_prop(props, NULL, SPA_PROP_channelVolumes);
    const struct spa_pod_prop *mute = spa_pod_find_prop(props, NULL, SPA_PROP_mute);
    if (!volumes)
        return false;
    node->volume_count =
        (int)spa_pod_copy_array(&volumes->value, SPA_TYPE_Float, node->volumes, MAX_POSITIONS);
    if (mute)
        spa_pod_get_bool(&mute->value, &node->muted);
    node->map->changed(node->map->user);
    return true;
}

static void on_card_param(void *user, int seq, uint32_t id, uint32_t index, uint32_t next,
                          const struct spa_pod *param) {
    (void)seq, (void)index, (void)next;
    struct map_node *node = user;
    if (id != SPA_PARAM_Route || !param)
        return;
    const struct spa_pod_prop *part = spa_pod_find_prop(param, NULL, SPA_PARAM_ROUTE_device);
    const struct spa_pod_prop *props = spa_pod_find_prop(param, NULL, SPA_PARAM_ROUTE_props);
    int32_t number = 0;
    if (part && props && spa_pod_get_int(&part->value, &number) == 0 &&
        (uint32_t)number == node->card_part)
        node->routed |= take_volume(node, &props->value);
}

/* A subscription to a card's routes misses changes, so they are asked for each time. */
static void on_card_info(void *user, const struct pw_device_info *info) {
    struct map_node *node = user;
    if (!(info->change_mask & PW_DEVICE_CHANGE_MASK_PARAMS))
        return;
    for (uint32_t i = 0; i < info->n_params; i++) {
        if (info->params[i].id == SPA_PARAM_Route && info->params[i].flags & SPA_PARAM_INFO_READ)
            pw_device_enum_params((struct pw_device *)node->card, 0, SPA_PARAM_Route, 0, 0, NULL);
    }
}

/* A card keeps its volume in its route. The node's own may lag behind that, or never follow. */
static void follow_card(struct map_node *node, const struct spa_dict *props) {
    static const struct pw_device_events events = {PW_VERSION_DEVICE_EVENTS, .info = on_card_info,
                                                   .param = on_card_param};
    if (!node->on_card || !*text_of(props, "card.profile.device"))
        return;
    node->card_part = number_of(props, "card.profile.device");
    node->card = pw_registry_bind(node->map->second_registry, number_of(props, PW_KEY_DEVICE_ID),
                                  PW_TYPE_INTERFACE_Device, PW_VERSION_DEVICE, 0);
    if (!node->card)
        return;
    pw_proxy_add_object_listener(node->card, &node->card_listener, &events, node);
}

static void on_node_info(void *user, const struct pw_node_info *info) {
    struct map_node *node = user;
    const uint32_t ports = info->n_input_ports + info->n_output_ports;
    if (node->described && node->port_count == ports)
        return;
    if (!node->described && info->props && *text_of(info->props, PW_KEY_NODE_LINK_GROUP))
        node->link_group = copy_of(info->props, PW_KEY_NODE_LINK_GROUP);
    if (!node->described && info->props)
        follow_card(node, info->props);
    node->described = true;
    node->port_count = ports;
    node->map->changed(node->map->user);
}

static void on_node_param(void *user, int seq, uint32_t id, uint32_t index, uint32_t next,
                          const struct spa_pod *param) {
    (void)seq, (void)index, (void)next;
    struct map_node *node = user;
    if (id == SPA_PARAM_Props && param && !node->routed)
        take_volume(node, param);
}

static void note_device(const struct map_node *node) {
    node->map->defaults_unsure |= spa_strstartswith(node->media_class, "Audio/");
}

void map_add_node(struct map *map, uint32_t id, const struct spa_dict *props) {
    static const struct pw_node_events events = {PW_VERSION_NODE_EVENTS, .info = on_node_info,
                                                 .param = on_node_param};
    struct map_node *node = need(malloc(sizeof *node));
    *node = (struct map_node){
        .map = map,
        .id = id,
        .serial = number_of(props, PW_KEY_OBJECT_SERIAL),
        .name = copy_of(props, PW_KEY_NODE_NAME),
        .description = copy_of(props, PW_KEY_NODE_DESCRIPTION),
        .media_class = copy_of(props, PW_KEY_MEDIA_CLASS),
        .priority = (int)number_of(props, PW_KEY_PRIORITY_SESSION),
        .on_card = *text_of(props, PW_KEY_DEVICE_ID),
        .proxy = pw_registry_bind(map->registry, id, PW_TYPE_INTERFACE_Node, PW_VERSION_NODE, 0),
    };
    spa_list_append(&map->nodes, &node->link);
    note_device(node);
    if (!node->proxy)
        return;
    pw_proxy_add_object_listener(node->proxy, &node->listener, &events, node);
    /* A chain's Props change with each of its parameters. */
    if (spa_strstartswith(node->media_class, "Audio/") && !spa_strstartswith(node->name, "sweepd."))
        pw_node_subscribe_params((struct pw_node *)node->proxy, (uint32_t[]){SPA_PARAM_Props}, 1);
}

void map_free_node(struct map_node *node) {
    spa_list_remove(&node->link);
    note_device(node);
    if (node->proxy) {
        spa_hook_remove(&node->listener);
        pw_proxy_destroy(node->proxy);
    }
    if (node->card) {
        spa_hook_remove(&node->card_listener);
        pw_proxy_destroy(node->card);
    }
    free(node->name);
    free(node->description);
    free(node->media_class);
    free(node->link_group);
    free(node->moved_to);
    free(node);
}

struct map_node *map_node(const struct map *map, uint32_t id) {
    struct map_node *node;
    spa_list_for_each (node, &map->nodes, link) {
        if (node->id == id)
            return node;
    }
    return NULL;
}

const struct map_node *map_node_named(const struct map *map, const char *name) {
    const struct map_node *node, *found = NULL;
    spa_list_for_each (node, &map->nodes, link) {
        if (spa_streq(node->name, name))
            found = node;
    }
    return found;
}
