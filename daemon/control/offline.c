#include "daemon/control/offline.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/control/tap.h"
#include "daemon/control/tree_owner.h"

struct offline {
    struct tree tree;
    struct chain *chain; /* NULL while the first values are being set */
    int index;
    struct tap tap;
    double rate;
    uint64_t frames;
};

static void set(void *user, const struct parameter *parameter, float glide_ms) {
    const struct offline *offline = user;
    if (offline->chain && parameter->chain < 0)
        chain_set_tempo(offline->chain, parameter->value);
    else if (offline->chain && parameter->chain == offline->index)
        chain_set(offline->chain, parameter->in_chain, parameter->value, glide_ms);
}

static struct chain *build(const struct table *table, int index, float rate) {
    float *values = table_values(table, index);
    const struct graph_options options = {rate, table_tempo(table)->value, values};
    struct graph *graph = values ? graph_new(&table->plan->chains[index].plan, &options) : NULL;
    free(values);
    struct chain *chain = graph ? chain_new(graph) : NULL;
    if (graph && !chain)
        graph_free(graph);
    return chain;
}

struct offline *offline_new(const struct plan *plan, int chain, float rate,
                            const struct preset *preset) {
    struct offline *offline = malloc(sizeof *offline);
    if (!offline)
        return NULL;
    *offline = (struct offline){
        .tree = {.table = table_build(plan), .sink = {.set = set, .user = offline}},
        .index = chain,
        .rate = rate,
    };
    if (preset)
        offline_load_preset(offline, preset, 0);
    offline->chain = build(&offline->tree.table, chain, rate);
    if (offline->chain)
        return offline;
    offline_free(offline);
    return NULL;
}

void offline_free(struct offline *offline) {
    if (!offline)
        return;
    if (offline->chain)
        chain_free(offline->chain);
    table_free(&offline->tree.table);
    free(offline);
}

struct tree *offline_tree(const struct offline *offline) {
    return (struct tree *)&offline->tree;
}

void offline_process(struct offline *offline, const float *const *in, float *const *out,
                     int frames) {
    chain_process(offline->chain, in, out, frames);
    offline->frames += frames;
}

struct chain_report offline_report(struct offline *offline) {
    return chain_report(offline->chain);
}

void offline_load_preset(struct offline *offline, const struct preset *preset, float glide_ms) {
    tree_load_preset(&offline->tree, preset, glide_ms);
}

void offline_reset(struct offline *offline) {
    tree_reset(&offline->tree);
}

void offline_panic(struct offline *offline) {
    chain_panic(offline->chain);
}

void offline_tap(struct offline *offline) {
    tap_tempo(&offline->tap, &offline->tree, (double)offline->frames / offline->rate);
}

const struct preset *plan_preset(const struct plan *plan, const char *name) {
    for (int i = 0; i < plan->preset_count; i++)
        if (strcmp(plan->presets[i].name, name) == 0)
            return &plan->presets[i];
    return NULL;
}
