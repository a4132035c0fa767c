#include "daemon/pipewire/defaults.h"

#include <jansson.h>
#include <pipewire/extensions/metadata.h>

#include "daemon/pipewire/dict.h"

struct defaults {
    struct defaults_events events;
    struct pw_registry *registry;
    struct pw_proxy *metadata;
    uint32_t metadata_id;
    struct spa_hook listener;
    struct default_device devices[2]; /* by side */
    bool unsure;
};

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
static void take_default(struct defaults *defaults, const char *key, const char *value) {
    static const char *const in_force[] = {"default.audio.source", "default.audio.sink"};
    static const char *const chosen[] = {"default.configured.audio.source",
                                         "default.configured.audio.sink"};
    json_t *object = value ? json_loads(value, 0, NULL) : NULL;
    const char *name = json_string_value(json_object_get(object, "name"));
    for (int side = 0; side < 2; side++) {
        if (!key || spa_streq(key, in_force[side]))
            replace(&defaults->devices[side].name, name);
        if (key && !spa_streq(key, chosen[side]))
            continue;
        defaults->unsure |= !spa_streq(name, defaults->devices[side].chosen[0]);
        if (name)
            note_choice(&defaults->devices[side], name);
        else
            forget_choices(&defaults->devices[side]);
    }
    json_decref(object);
}

static struct global_node *find_node(const struct defaults *defaults, uint32_t id) {
    return defaults->events.find_node(defaults->events.user, id);
}

static void take_move(const struct defaults *defaults, struct global_node *node, const char *key,
                      const char *value) {
    char serial[16];
    if (spa_streq(value, "-1"))
        value = NULL;
    if (spa_streq(key, "target.node") && value && spa_atou32(value, &(uint32_t){0}, 10)) {
        /* The older key, which holds an id. */
        const struct global_node *target = find_node(defaults, (uint32_t)strtoul(value, NULL, 10));
        snprintf(serial, sizeof serial, "%u", target ? target->serial : 0);
        value = target ? serial : NULL;
    }
    if (!key || spa_streq(key, "target.object") || spa_streq(key, "target.node"))
        global_node_move(node, value);
}

static int on_property(void *user, uint32_t subject, const char *key, const char *type,
                       const char *value) {
    (void)type;
    struct defaults *defaults = user;
    struct global_node *node = find_node(defaults, subject);
    if (subject == PW_ID_CORE)
        take_default(defaults, key, value);
    else if (node)
        take_move(defaults, node, key, value);
    defaults->events.changed(defaults->events.user);
    return 0;
}

static void unbind(struct defaults *defaults) {
    if (defaults->metadata) {
        spa_hook_remove(&defaults->listener);
        pw_proxy_destroy(defaults->metadata);
    }
    defaults->metadata = NULL;
}

void defaults_follow(struct defaults *defaults, uint32_t id) {
    static const struct pw_metadata_events events = {PW_VERSION_METADATA_EVENTS, on_property};
    unbind(defaults);
    defaults->metadata_id = id;
    defaults->metadata = pw_registry_bind(defaults->registry, id, PW_TYPE_INTERFACE_Metadata,
                                          PW_VERSION_METADATA, 0);
    if (defaults->metadata)
        pw_proxy_add_object_listener(defaults->metadata, &defaults->listener, &events, defaults);
}

void defaults_reread(struct defaults *defaults) {
    defaults->unsure = false;
    if (defaults->metadata)
        defaults_follow(defaults, defaults->metadata_id);
}

bool defaults_forget(struct defaults *defaults, uint32_t id) {
    if (!defaults->metadata || (id != PW_ID_ANY && id != defaults->metadata_id))
        return false;
    unbind(defaults);
    take_default(defaults, NULL, NULL);
    return true;
}

const struct default_device *defaults_device(const struct defaults *defaults,
                                             enum pw_direction side) {
    return &defaults->devices[side];
}

void defaults_set_unsure(struct defaults *defaults) {
    defaults->unsure = true;
}

bool defaults_are_unsure(const struct defaults *defaults) {
    return defaults->unsure;
}

struct defaults *defaults_new(struct pw_registry *registry, struct defaults_events events) {
    struct defaults *defaults = or_abort(malloc(sizeof *defaults));
    *defaults = (struct defaults){.events = events, .registry = registry};
    return defaults;
}

void defaults_free(struct defaults *defaults) {
    unbind(defaults);
    take_default(defaults, NULL, NULL);
    free(defaults);
}
