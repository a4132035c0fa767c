#include "daemon/control/offline.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/control/control.h"

struct offline {
    struct tree *tree;
    struct control *control;
    struct client *client;
    struct chain *chain;
    int index;
    double rate;
    uint64_t frames;
    uint64_t now; /* the time of the last message */
};

static uint64_t nanoseconds(double seconds) {
    return (uint64_t)llround(seconds * SECOND);
}

static uint64_t now(void *user) {
    const struct offline *offline = user;
    return offline->now;
}

/* The frames are the clock, so between jumps the chain keeps the beat by itself. */
static void jump(const struct offline *offline, struct anchor beat) {
    const uint64_t next_frame = nanoseconds((double)offline->frames / offline->rate);
    chain_set_beat(offline->chain, anchor_position(beat, next_frame));
}

static void post(void *user, int chain, struct event event) {
    const struct offline *offline = user;
    if (event.kind == EVENT_PANIC)
        chain_panic(offline->chain);
    else if (event.kind == EVENT_BEAT_JUMP)
        jump(offline, event_anchor(&event));
    else if (event.param == TEMPO_INDEX)
        chain_set_tempo(offline->chain, event.value);
    else if (chain == offline->index && event.tracked)
        chain_track(offline->chain, event.param, event.value, event.glide_ms, 0);
    else if (chain == offline->index)
        chain_set(offline->chain, event.param, event.value, event.glide_ms);
}

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    (void)user, (void)logged;
    log_line(LOG_WARNING, "%s: %s", address, cause);
}

static void start_at(struct tree *tree, const struct preset *preset) {
    const struct changes load = preset_from_config(tree, preset, 0);
    FOR_EACH (change, load.items, load.count)
        tree_set(tree, *change, (struct origin){0});
    free(load.items);
}

static struct chain *build(const struct tree *tree, int index, float rate, char *error) {
    float *values = tree_chain_values(tree, index);
    struct graph_options options = {rate, tree_tempo(tree)->value, values};
    options.error = error;
    struct graph *graph = values ? graph_new(&tree_plan(tree)->chains[index].plan, &options) : NULL;
    free(values);
    struct chain *chain = graph ? chain_new(graph) : NULL;
    if (graph && !chain)
        graph_free(graph);
    return chain;
}

struct offline *offline_new(const struct plan *plan, int chain, float rate,
                            const struct preset *preset, char error[GRAPH_ERROR_SIZE]) {
    static const struct client_kind script = {refuse};
    (void)snprintf(error, GRAPH_ERROR_SIZE, "out of memory");
    struct offline *offline = malloc(sizeof *offline);
    if (!offline)
        return NULL;
    *offline = (struct offline){.tree = tree_new(plan), .index = chain, .rate = rate};
    if (preset)
        start_at(offline->tree, preset);
    offline->chain = build(offline->tree, chain, rate, error);
    offline->control = control_new_offline(offline->tree);
    offline->client = offline->control ? control_open(offline->control, &script, NULL) : NULL;
    if (offline->chain && offline->client) {
        tree_connect(offline->tree,
                     (struct tree_output){.post = post, .now = now, .user = offline});
        return offline;
    }
    offline_free(offline);
    return NULL;
}

void offline_free(struct offline *offline) {
    if (!offline)
        return;
    client_close(offline->client);
    control_free(offline->control);
    chain_free(offline->chain);
    tree_free(offline->tree);
    free(offline);
}

const char *offline_check(struct offline *offline, const struct message *message) {
    return control_check(offline->control, offline->client, message);
}

/* Time never goes back, or the tree would take the later message of a frame for one that waited. */
void offline_send(struct offline *offline, const struct message *message, double seconds) {
    if (nanoseconds(seconds) > offline->now)
        offline->now = nanoseconds(seconds);
    struct bundle bundle = {offline->now};
    bundle_add(&bundle, message);
    control_send(offline->control, offline->client, bundle);
}

void offline_process(struct offline *offline, const float *const *in, float *const *out,
                     int frames) {
    chain_process(offline->chain, in, out, frames);
    offline->frames += frames;
}

struct chain_report offline_report(struct offline *offline) {
    return chain_report(offline->chain);
}
