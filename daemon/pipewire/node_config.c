#include "daemon/pipewire/node_config.h"

#include <stdlib.h>
#include <string.h>

static const char *copy_text(struct arena *arena, const char *text) {
    return text ? arena_printf(arena, "%s", text) : NULL;
}

static struct strings copy_texts(struct arena *arena, struct strings texts) {
    const char **items = arena_alloc(arena, (size_t)texts.count, sizeof *items);
    for (int i = 0; i < texts.count; i++)
        items[i] = copy_text(arena, texts.items[i]);
    return (struct strings){items, texts.count};
}

static bool same_texts(struct strings a, struct strings b) {
    bool same = a.count == b.count;
    for (int i = 0; same && i < a.count; i++)
        same = spa_streq(a.items[i], b.items[i]);
    return same;
}

struct chain_config node_config_copy(struct arena *arena, const struct chain_config *chain) {
    struct chain_config copy = {
        .plan = {.name = copy_text(arena, chain->plan.name), .channels = chain->plan.channels},
        .node = chain->node,
        .input = copy_text(arena, chain->input),
        .output = copy_text(arena, chain->output),
        .description = copy_text(arena, chain->description),
        .input_channels = copy_texts(arena, chain->input_channels),
        .output_channels = copy_texts(arena, chain->output_channels),
        .properties = copy_texts(arena, chain->properties),
    };
    for (int c = 0; c < chain->plan.channels; c++)
        copy.plan.positions[c] = copy_text(arena, chain->plan.positions[c]);
    return copy;
}

bool node_config_same_nodes(const struct chain_config *a, const struct chain_config *b) {
    bool same = a->node == b->node;
    for (int c = 0; same && c < a->plan.channels; c++)
        same = strcmp(a->plan.positions[c], b->plan.positions[c]) == 0;
    return same;
}

bool node_config_same_devices(const struct chain_config *a, const struct chain_config *b) {
    return spa_streq(a->input, b->input) && spa_streq(a->output, b->output) &&
           same_texts(a->input_channels, b->input_channels) &&
           same_texts(a->output_channels, b->output_channels);
}

/* With no value, it marks the keys for removal. */
static void add_users_properties(struct pw_properties *properties, struct strings list,
                                 bool with_values) {
    for (int i = 0; i < list.count; i++) {
        const char *text = list.items[i], *equals = strchrnul(text, '=');
        char key[256];
        snprintf(key, sizeof key, "%.*s", (int)strcspn(text, "= "), text);
        pw_properties_set(properties, key, with_values ? equals + 1 + strspn(equals + 1, " ") : "");
    }
}

struct pw_properties *node_config_properties(const struct chain_config *config,
                                             const char *suffix) {
    struct pw_properties *properties =
        pw_properties_new(PW_KEY_MEDIA_TYPE, "Audio", PW_KEY_NODE_VIRTUAL, "true", NULL);
    if (!properties)
        abort();
    pw_properties_setf(properties, PW_KEY_NODE_NAME, "sweepd.%s%s", config->plan.name, suffix);
    pw_properties_setf(properties, PW_KEY_MEDIA_NAME, "sweepd.%s%s", config->plan.name, suffix);
    pw_properties_set(properties, PW_KEY_NODE_DESCRIPTION, config->description);
    if (!*suffix)
        add_users_properties(properties, config->properties, true);
    return properties;
}

struct pw_properties *node_config_removals(const struct chain_config *config) {
    struct pw_properties *properties = pw_properties_new(NULL, NULL);
    if (!properties)
        abort();
    add_users_properties(properties, config->properties, false);
    return properties;
}
