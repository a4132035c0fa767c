#include "daemon/pipewire/node.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "dsp/unit.h"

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

static void copy_config(struct node *node, const struct chain_config *chain) {
    struct arena arena = {0};
    struct chain_config copy = {
        .plan = {.name = copy_text(&arena, chain->plan.name), .channels = chain->plan.channels},
        .node = chain->node,
        .input = copy_text(&arena, chain->input),
        .output = copy_text(&arena, chain->output),
        .description = copy_text(&arena, chain->description),
        .input_channels = copy_texts(&arena, chain->input_channels),
        .output_channels = copy_texts(&arena, chain->output_channels),
        .properties = copy_texts(&arena, chain->properties),
    };
    for (int c = 0; c < chain->plan.channels; c++)
        copy.plan.positions[c] = copy_text(&arena, chain->plan.positions[c]);
    volume_set_ceiling(&node->volume, chain->plan.ceiling);
    node->rings = false;
    FOR_EACH (unit, chain->plan.units, chain->plan.unit_count)
        node->rings |= unit->type->role == UNIT_EFFECT && !unit->type->short_tail;
    arena_free(&node->arena);
    node->arena = arena;
    node->config = copy;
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

struct pw_properties *node_properties(const struct node *node, const char *suffix) {
    const struct chain_config *config = &node->config;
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

struct node *node_new(struct core *core, struct session *session, int chain, struct timer *news) {
    struct node *node = calloc(1, sizeof *node);
    if (!node)
        return NULL;
    node->core = core;
    node->session = session;
    node->news = news;
    node->handle = core_handle(core, chain);
    handle_hold(node->handle);
    handle_guard(node->handle, &session->overload);
    handle_fade(node->handle, true);
    copy_config(node, &core_plan(core)->chains[chain]);
    node->channels = node->config.plan.channels;
    if (node->config.node == NODE_FILTER)
        filter_open(node);
    else
        pair_open(node);
    targets_choose(node);
    controls_describe(node);
    return node;
}

void node_free(struct node *node) {
    keeper_close(node);
    pair_close(node);
    filter_close(node);
    session_barrier(node->session);
    node_set_running(node, false);
    handle_clear(node->handle);
    handle_release(node->handle);
    arena_free(&node->arena);
    free(node);
}

enum node_fit node_fit(const struct node *node, const struct chain_config *chain,
                       const struct chain_handle *handle) {
    const struct chain_config *own = &node->config;
    if (!chain || node->failed || handle != node->handle || chain->node != own->node)
        return NODE_MUST_GO;
    for (int c = 0; c < own->plan.channels; c++) {
        if (strcmp(chain->plan.positions[c], own->plan.positions[c]) != 0)
            return NODE_MUST_GO;
    }
    const bool stays = spa_streq(chain->input, own->input) &&
                       spa_streq(chain->output, own->output) &&
                       same_texts(chain->input_channels, own->input_channels) &&
                       same_texts(chain->output_channels, own->output_channels);
    return stays && targets_are_current(node) ? NODE_FITS : NODE_MUST_MOVE;
}

static void update_properties(struct node *node, struct pw_properties *properties) {
    struct pw_properties *now = node_properties(node, "");
    pw_properties_update(properties, &now->dict);
    if (node->filter)
        pw_filter_update_properties(node->filter, NULL, &properties->dict);
    else if (pair_front(node)->stream)
        pw_stream_update_properties(pair_front(node)->stream, &properties->dict);
    pw_properties_free(now);
}

void node_update(struct node *node, const struct chain_config *chain) {
    struct pw_properties *properties = pw_properties_new(NULL, NULL);
    if (!properties)
        abort();
    add_users_properties(properties, node->config.properties, false);
    copy_config(node, chain);
    node->config_stale = false;
    update_properties(node, properties);
    pw_properties_free(properties);
    keeper_follow_node(node);
    controls_describe(node);
}

void node_set_awake(struct node *node, bool awake) {
    node->awake = awake;
    keeper_follow_node(node);
    if (node->filter)
        filter_set_awake(node, awake);
    else
        pair_set_awake(node, awake);
}

void node_set_running(struct node *node, bool running) {
    if (running == node->running)
        return;
    node->running = running;
    dropouts_restart(&node->dropouts);
    handle_set_running(node->handle, running);
    if (node->keeper && (running || !handle_status(node->handle).quiet))
        keeper_wake(node);
    else if (!running)
        handle_clear(node->handle); /* or the next listener would hear the last one's tail */
    timer_by(node->news, clock_now());
}

void node_set_failed(struct node *node, const char *error) {
    if (node->closing)
        return;
    log_line(node->session->error ? LOG_DEBUG : LOG_WARNING, "chain %s: PipeWire says: %s",
             node->config.plan.name, error ? error : "the node was removed");
    node->failed = true;
    timer_by(node->news, clock_now() + SECOND / 2);
}

void node_set_params(struct node *node, const struct spa_pod **params, int count) {
    if (node->filter)
        pw_filter_update_params(node->filter, NULL, params, (uint32_t)count);
    else if (pair_front(node)->stream)
        pw_stream_update_params(pair_front(node)->stream, params, (uint32_t)count);
}

const struct spa_pod *node_build_latency(const struct node *node, struct spa_latency_info beyond,
                                         uint8_t bytes[LATENCY_POD_SIZE]) {
    beyond.min_rate += (uint32_t)node->latency;
    beyond.max_rate += (uint32_t)node->latency;
    return spa_latency_build(&SPA_POD_BUILDER_INIT(bytes, LATENCY_POD_SIZE), SPA_PARAM_Latency,
                             &beyond);
}

uint32_t node_id(const struct node *node, enum pw_direction side) {
    const struct half *half = side == PW_DIRECTION_INPUT ? &node->capture : &node->playback;
    if (node->filter)
        return pw_filter_get_node_id(node->filter);
    return half->stream ? pw_stream_get_node_id(half->stream) : SPA_ID_INVALID;
}
