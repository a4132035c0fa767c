/* What a chain is to play next. Making it is slow and can fail, so a worker does that; taking it
 * is neither. */
#pragma once

#include "dsp/graph.h"

struct chain_load {
    const struct chain_plan *plan; /* must last until the handle's next load, or its retirement */
    uint32_t rate;
    struct graph *previous; /* held, for the instances that live on; may be NULL */

    struct graph *graph; /* NULL when the handle's own serves */

    /* Filled in last, since they move while the graph is built. */
    float *values;
    float tempo;
};

/* Any thread. False, with the cause. */
MUST_USE bool chain_load_build(struct chain_load *load, char error[GRAPH_ERROR_SIZE]);
void chain_load_free(struct chain_load *load);

/* Whether building it takes so little that the main thread may. */
bool chain_load_is_small(const struct chain_load *load);
