/* How a signal trails another: by whole frames, and by the allpass of dsp/kernel/polyphase.h, once
 * for each effect that oversampled it with minimum phase. */
#pragma once

#include <stdbool.h>

struct lag {
    int frames, allpasses;
};

static inline struct lag lag_plus(struct lag a, struct lag b) {
    return (struct lag){a.frames + b.frames, a.allpasses + b.allpasses};
}

static inline struct lag lag_minus(struct lag a, struct lag b) {
    return (struct lag){a.frames - b.frames, a.allpasses - b.allpasses};
}

/* The least that both can be brought to. */
static inline struct lag lag_common(struct lag a, struct lag b) {
    return (struct lag){a.frames > b.frames ? a.frames : b.frames,
                        a.allpasses > b.allpasses ? a.allpasses : b.allpasses};
}

static inline bool lag_is_any(struct lag lag) {
    return lag.frames || lag.allpasses;
}
