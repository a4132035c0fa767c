/* A chain plan, built for one sample rate. Everything here is for the main thread; a `chain` runs
 * the graph on the audio thread. */
#pragma once

#include "dsp/bounds.h"
#include "dsp/plan.h"

struct graph;

struct graph_options {
    float rate;
    float tempo;
    const float *values; /* one for each parameter; NULL for the plan's */
    bool at_rest;        /* for plots: modulation stands still */
};

/* Allocates and touches all that the graph will need. It keeps no pointer into the plan. NULL when
 * memory runs out, or the state would pass GRAPH_MAX_STATE_BYTES. */
MUST_USE struct graph *graph_new(const struct chain_plan *plan,
                                 const struct graph_options *options);
void graph_free(struct graph *graph);

#define GRAPH_MAX_STATE_BYTES ((size_t)1 << 30)

/* The bytes of filter and delay state that graph_new() would take. */
size_t graph_state_bytes(const struct chain_plan *plan, float rate);

/* Whether two plans differ in their parameters' values at most, so that one graph serves both. */
bool graph_same_shape(const struct chain_plan *a, const struct chain_plan *b);

/* Records which of `previous`'s effects and parameters live on in `graph`, for chain_swap().
 * `previous` has the same channel count, and is the graph that will be running at the swap; it may
 * be running now. */
void graph_follow(struct graph *graph, const struct graph *previous);
