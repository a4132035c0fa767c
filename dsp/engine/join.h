/* Lays two graphs over each other, so that a survivor runs once for both. Main thread.
 *
 * A joined survivor needs its old sources and its new ones. Where the two graphs disagree on which
 * of two survivors comes first, joining both would close a loop, so one of them is moved. */
#pragma once

#include "dsp/engine/wiring.h"

/* One vertex to run, as an index of the old graph or of the new one; -1 for the other. A joined
 * survivor has both. */
struct join_step {
    int from, to;
};

struct join {
    int *survivors;          /* for each new vertex, its index in the old graph, or -1 */
    bool *moved;             /* for each new vertex */
    struct join_step *steps; /* each after those that it needs */
    int step_count;
};

/* Reads only what never changes in `from`. The result lives in `arena`. */
struct join join_wirings(const struct wiring *from, const struct wiring *to, struct arena *arena);
