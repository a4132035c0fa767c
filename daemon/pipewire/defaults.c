/* The map's copy of the "default" metadata: the default devices, and the streams that a mixer has
 * moved. */
#include <jansson.h>

#include "daemon/pipewire/map_parts.h"

#include <pipewire/extensions/metadata.h>

static void replace(char **place, const char *text) {
    free(*place);
    *place = text ? strdup(text) : NULL;
}

static void note_choice(struct default_device *device, const char *name) {
    char **chosen = device->chosen;
    int last = 0;
    while (last < CHOICES_KEPT - 1 && !spa_streq(chosen[last], name))
        last++;
    free(chosen[last]);
    memmove(chosen + 1, chosen, (size_t)last * sizeof *chosen);
    chosen[0] = strdup(name);
}

static void forget_choices(struct default_device *device) {
    for (int i = 0; i < CHOICES_KEPT; i++)
        replace(&device->chosen[i], NULL);
}

/* No key stands for every key. */
static void take_default(struct map *map, const char *key, const char *value) {
    static const char *const in_force[] = {"default.audio.source", "default.audio.sink"};
    static const char *const chosen[] = {"default.configured.audio.source",
                                         "default.configured.audio.sink"};
    json_t *object = value ? json_loads(value, 0, NULL) : NULL;
    const char *name = json_string_value(json_object_get(object, "name"));
    for (int side = 0; side < 2; side++) {
        if (!key || spa_streq(key, in_force[side]))
            replace(&map->defaults[side].name, name);
        if (key && !spa_streq(key, chosen[side]))
            continue;
        map->defaults_unsure |= !spa_streq(name, map->defaults[side].chosen[0]);
        if (name)
            note_choice(&map->defaults[side], name);
        else
            forget_choices(&map->defaults[side]);
    }
    json_decref(object);
}

static void take_move(struct map_node *node, const char *key, const char *value) {
    char serial[16];
    if (spa_streq(value, "-1"))
        value = NULL;
    if (spa_streq(key, "target.node") && value && spa_atou32(value, &(uint32_t){0}, 10)) {
        /* The older key, which holds an id. */
        const struct map_node *target = map_node(node->map, (uint32_t)strtoul(value, NULL, 10));
        snprintf(serial, sizeof serial, "%u", target ? target->serial : 0);
        value = target ? serial : NULL;
    }
    if (!key || spa_streq(key, "target.object") || spa_streq(key, "target.node"))
        replace(&node->moved_to, value);
}

static int on_property(void *user, uint32_t subject, const char *key, const char *type,
                       const char *value) {
    (void)type;
    struct map *map = user;
    struct map_node *node = map_node(map, subject);
    if (subject == PW_ID_CORE)
        take_default(map, key, value);
    else if (node)
        take_move(node, key, value);
    map->changed(map->user);
    return 0;
}

static void unbind(struct map *map) {
    if (map->metadata) {
        spa_hook_remove(&map->metadata_listener);
        pw_proxy_destroy(map->metadata);
    }
    map->metadata = NULL;
}

void defaults_follow(struct map *map, uint32_t metadata) {
    static const struct pw_metadata_events events = {PW_VERSION_METADATA_EVENTS, on_property};
    unbind(map);
    map->metadata_id = metadata;
    map->metadata = pw_registry_bind(map->second_registry, metadata, PW_TYPE_INTERFACE_Metadata,
                                     PW_VERSION_METADATA, 0);
    if (map->metadata)
        pw_proxy_add_object_listener(map->metadata, &map->metadata_listener, &events, map);
}

void map_reread_defaults(struct map *map) {
    map->defaults_unsure = false;
    if (map->metadata)
        defaults_follow(map, map->metadata_id);
}

void defaults_forget(struct map *map) {
    unbind(map);
    take_default(map, NULL, NULL);
}
