#include "dsp/engine/graph.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

struct graph {
    atomic_int holders;
    struct wiring *wiring;
    struct swap *swap;
};

size_t graph_state_bytes(const struct chain_plan *plan, float rate) {
    size_t bytes = 0;
    for (int i = 0; i < plan->unit_count; i++)
        bytes += vertex_state_bytes(plan, i, rate);
    return bytes;
}

struct graph *graph_new(const struct chain_plan *plan, const struct graph_options *options) {
    char unread[GRAPH_ERROR_SIZE], *error = options->error ? options->error : unread;
    if (graph_state_bytes(plan, options->rate) > GRAPH_MAX_STATE_BYTES) {
        snprintf(error, GRAPH_ERROR_SIZE, "its delays need more than %zu GiB at %.0f Hz",
                 GRAPH_MAX_STATE_BYTES >> 30, options->rate);
        return NULL;
    }
    const struct wiring *previous = options->previous ? options->previous->wiring : NULL;
    struct wiring *wiring = wiring_new(plan, options, previous, error);
    if (!wiring)
        return NULL;
    struct swap *swap = swap_new(wiring);
    struct graph *graph = swap ? malloc(sizeof *graph) : NULL;
    if (!graph) {
        snprintf(error, GRAPH_ERROR_SIZE, "out of memory");
        swap_free(swap);
        wiring_free(wiring);
        return NULL;
    }
    atomic_init(&graph->holders, 1);
    graph->wiring = wiring;
    graph->swap = swap;
    return graph;
}

struct graph *graph_hold(struct graph *graph) {
    if (graph)
        atomic_fetch_add(&graph->holders, 1);
    return graph;
}

void graph_free(struct graph *graph) {
    if (!graph || atomic_fetch_sub(&graph->holders, 1) > 1)
        return;
    swap_free(graph->swap);
    wiring_free(graph->wiring);
    free(graph);
}

void graph_set_values(struct graph *graph, const float *values, float tempo) {
    wiring_place(graph->wiring, values, tempo);
}

void graph_follow(struct graph *graph, const struct graph *running) {
    swap_plan(graph->swap, running->wiring);
}

struct wiring *graph_wiring(const struct graph *graph) {
    return graph->wiring;
}

struct swap *graph_swap(const struct graph *graph) {
    return graph->swap;
}
