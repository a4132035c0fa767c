/* What a vertex gave in the last chunk. */
#pragma once

#include <stdbool.h>

struct outlet {
    const float **channels; /* they may point into other vertices */
    int latency;            /* behind the chain's input */
    int max_latency;        /* it never changes */
    bool wide;              /* a modulator's channels differ */

    /* The outlet that carries the same signal in the graph before, or NULL. Only for a swap. */
    const struct outlet *previous;
};

/* In frames, as it is reported. */
static inline int outlet_latency(const struct outlet *outlet) {
    return outlet->latency;
}
