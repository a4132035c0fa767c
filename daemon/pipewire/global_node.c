#include "daemon/pipewire/global_node.h"

#include <spa/param/param.h>
#include <spa/param/props.h>
#include <spa/pod/iter.h>

#include "daemon/pipewire/dict.h"

struct bound_node {
    struct global_node node;
    struct global_node_events events;
    struct pw_proxy *proxy;
    struct spa_hook listener;

    struct pw_registry *card_registry;
    struct pw_proxy *card;
    struct spa_hook card_listener;
    uint32_t card_part; /* which of its card's devices it is */
    bool has_route;     /* the volume is that of the card's route */
};

static bool take_volume(struct bound_node *bound, const struct spa_pod *props) {
    struct global_node *node = &bound->node;
    const struct spa_pod_prop *volumes = spa_pod_find_prop(props, NULL, SPA_PROP_channelVolumes);
    const struct spa_pod_prop *mute = spa_pod_find_prop(props, NULL, SPA_PROP_mute);
    if (!volumes)
        return false;
    node->volume_count =
        (int)spa_pod_copy_array(&volumes->value, SPA_TYPE_Float, node->volumes, MAX_POSITIONS);
    if (mute)
        spa_pod_get_bool(&mute->value, &node->muted);
    bound->events.changed(bound->events.user);
    return true;
}

static void on_card_param(void *user, int seq, uint32_t id, uint32_t index, uint32_t next,
                          const struct spa_pod *param) {
    (void)seq, (void)index, (void)next;
    struct bound_node *bound = user;
    if (id != SPA_PARAM_Route || !param)
        return;
    const struct spa_pod_prop *part = spa_pod_find_prop(param, NULL, SPA_PARAM_ROUTE_device);
    const struct spa_pod_prop *props = spa_pod_find_prop(param, NULL, SPA_PARAM_ROUTE_props);
    int32_t number = 0;
    if (part && props && spa_pod_get_int(&part->value, &number) == 0 &&
        (uint32_t)number == bound->card_part)
        bound->has_route |= take_volume(bound, &props->value);
}

/* A subscription to a card's routes misses changes, so they are asked for each time. */
static void on_card_info(void *user, const struct pw_device_info *info) {
    struct bound_node *bound = user;
    if (!(info->change_mask & PW_DEVICE_CHANGE_MASK_PARAMS))
        return;
    for (uint32_t i = 0; i < info->n_params; i++) {
        if (info->params[i].id == SPA_PARAM_Route && info->params[i].flags & SPA_PARAM_INFO_READ)
            pw_device_enum_params((struct pw_device *)bound->card, 0, SPA_PARAM_Route, 0, 0, NULL);
    }
}

/* A card keeps its volume in its route. The node's own may lag behind that, or never follow. */
static void follow_card(struct bound_node *bound, const struct spa_dict *props) {
    static const struct pw_device_events events = {PW_VERSION_DEVICE_EVENTS, .info = on_card_info,
                                                   .param = on_card_param};
    if (!bound->node.on_card || !*dict_text(props, "card.profile.device"))
        return;
    bound->card_part = dict_number(props, "card.profile.device");
    bound->card = pw_registry_bind(bound->card_registry, dict_number(props, PW_KEY_DEVICE_ID),
                                   PW_TYPE_INTERFACE_Device, PW_VERSION_DEVICE, 0);
    if (!bound->card)
        return;
    pw_proxy_add_object_listener(bound->card, &bound->card_listener, &events, bound);
}

static void on_node_info(void *user, const struct pw_node_info *info) {
    struct bound_node *bound = user;
    struct global_node *node = &bound->node;
    const uint32_t ports = info->n_input_ports + info->n_output_ports;
    if (node->described && node->port_count == ports)
        return;
    if (!node->described && info->props && *dict_text(info->props, PW_KEY_NODE_LINK_GROUP))
        node->link_group = dict_copy(info->props, PW_KEY_NODE_LINK_GROUP);
    if (!node->described && info->props)
        follow_card(bound, info->props);
    node->described = true;
    node->port_count = ports;
    bound->events.changed(bound->events.user);
}

static void on_node_param(void *user, int seq, uint32_t id, uint32_t index, uint32_t next,
                          const struct spa_pod *param) {
    (void)seq, (void)index, (void)next;
    struct bound_node *bound = user;
    if (id == SPA_PARAM_Props && param && !bound->has_route)
        take_volume(bound, param);
}

bool global_node_is_audio_device(const struct global_node *node) {
    return spa_strstartswith(node->media_class, "Audio/");
}

struct global_node *global_node_new(struct pw_registry *registry, struct pw_registry *card_registry,
                                    uint32_t id, const struct spa_dict *props,
                                    struct global_node_events events) {
    static const struct pw_node_events node_events = {PW_VERSION_NODE_EVENTS, .info = on_node_info,
                                                      .param = on_node_param};
    struct bound_node *bound = or_abort(malloc(sizeof *bound));
    struct global_node *node = &bound->node;
    *bound = (struct bound_node){
        .events = events,
        .proxy = pw_registry_bind(registry, id, PW_TYPE_INTERFACE_Node, PW_VERSION_NODE, 0),
        .card_registry = card_registry,
    };
    *node = (struct global_node){
        .id = id,
        .serial = dict_number(props, PW_KEY_OBJECT_SERIAL),
        .name = dict_copy(props, PW_KEY_NODE_NAME),
        .description = dict_copy(props, PW_KEY_NODE_DESCRIPTION),
        .media_class = dict_copy(props, PW_KEY_MEDIA_CLASS),
        .priority = (int)dict_number(props, PW_KEY_PRIORITY_SESSION),
        .on_card = *dict_text(props, PW_KEY_DEVICE_ID),
    };
    if (!bound->proxy)
        return node;
    pw_proxy_add_object_listener(bound->proxy, &bound->listener, &node_events, bound);
    /* A chain's Props change with each of its parameters. */
    if (global_node_is_audio_device(node) && !spa_strstartswith(node->name, "sweepd."))
        pw_node_subscribe_params((struct pw_node *)bound->proxy, (uint32_t[]){SPA_PARAM_Props}, 1);
    return node;
}

void global_node_free(struct global_node *node) {
    struct bound_node *bound = SPA_CONTAINER_OF(node, struct bound_node, node);
    if (bound->proxy) {
        spa_hook_remove(&bound->listener);
        pw_proxy_destroy(bound->proxy);
    }
    if (bound->card) {
        spa_hook_remove(&bound->card_listener);
        pw_proxy_destroy(bound->card);
    }
    free(node->name);
    free(node->description);
    free(node->media_class);
    free(node->link_group);
    free(node->moved_to);
    free(bound);
}

void global_node_move(struct global_node *node, const char *device) {
    free(node->moved_to);
    node->moved_to = device ? strdup(device) : NULL;
}
