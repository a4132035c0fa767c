/* A chain plan, built for one sample rate. A `chain` runs the graph on the audio thread; nothing
 * here may be called there. */
#pragma once

#include "dsp/bounds.h"
#include "dsp/plan.h"

struct graph;

enum { GRAPH_ERROR_SIZE = 512 };

struct graph_options {
    float rate;
    float tempo;
    const float *values; /* one for each parameter; NULL for the plan's */
    bool at_rest;        /* for plots: modulation stands still */
    char *error;         /* GRAPH_ERROR_SIZE bytes for the cause of a failure; may be NULL */

    /* An earlier graph whose surviving instances are shared, and not created again; may be NULL. It
     * may be running, and the caller holds it. No two graphs that share instances may be running in
     * different chains at once. */
    const struct graph *previous;
};

/* Allocates and touches all that the graph will need. It keeps no pointer into the plan, nor to
 * `previous`. NULL when memory runs out, the state would pass GRAPH_MAX_STATE_BYTES, or a unit
 * cannot be created. */
MUST_USE struct graph *graph_new(const struct chain_plan *plan,
                                 const struct graph_options *options);

/* Take and drop a reference; a new graph has one. Both accept NULL. */
struct graph *graph_hold(struct graph *graph);
void graph_free(struct graph *graph);

#define GRAPH_MAX_STATE_BYTES ((size_t)1 << 30)

/* The bytes of filter and delay state that graph_new() would take. */
size_t graph_state_bytes(const struct chain_plan *plan, float rate);

/* Whether two plans differ in their parameters' values at most, so that one graph serves both. */
bool graph_same_shape(const struct chain_plan *a, const struct chain_plan *b);

/* Main thread, for a graph that has not run yet, and before graph_follow(). From here on it is as
 * if its options had held these values (one for each parameter) and this tempo. It touches no
 * instance, so `previous` may be running. */
void graph_set_values(struct graph *graph, const float *values, float tempo);

/* Main thread. Gives `graph`, which has not run yet, the instances of `running` that survive in it,
 * and plans chain_swap(). `running` has the same channel count, and is the graph that will be
 * running at the swap; it may be running now. Any other instance that `graph` shares starts cold.
 */
void graph_follow(struct graph *graph, const struct graph *running);
