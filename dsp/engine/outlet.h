/* What a vertex gave in the last chunk. */
#pragma once

#include "dsp/engine/lag.h"
#include "dsp/kernel/polyphase.h"

struct outlet {
    const float **channels; /* they may point into other vertices */
    struct lag lag;         /* behind the chain's input */
    struct lag max_lag;     /* it never changes */
    bool wide;              /* a modulator's channels differ */

    /* The outlet that carries the same signal in the graph before, or NULL. Only for a swap. */
    const struct outlet *previous;
};

/* In frames, as it is reported: what the bass lags by. */
static inline int outlet_latency(const struct outlet *outlet) {
    return outlet->lag.frames + (int)(POLYPHASE_DELAY * (float)outlet->lag.allpasses + 0.5f);
}
