/* Runs a nonlinear kernel at 2^shift times the sample rate, between half-band filters:
 *
 *     struct oversampled high;
 *     oversample_up(&high, history, block, oversampling);
 *     lanes_run_oversampled(recursion, context, &high.block, high.shift, state, stride);
 *     oversample_down(&high);
 *
 * The round trip is flat within 0.002 dB to 5/12 of the rate (20 kHz at 48 kHz), and what would
 * fold back below there is 84 dB down. Its phase is that of a whole delay, and with minimum phase
 * that of the allpass in polyphase.h too. A shift of 0 costs nothing and delays nothing. */
#pragma once

#include "dsp/unit.h"

enum { OVERSAMPLE_MAX_SHIFT = 3 };

/* What the keys ask for. */
struct oversampling {
    int32_t shift;
    int32_t minimum_phase; /* 0 or 1; always 0 with a shift of 0 */
};

/* The fields of two rows of a type's `keys`. */
#define OVERSAMPLE_KEY                                                                             \
    .name = "oversample",                                                                          \
    .help = "Runs saturation at 1, 2, 4 or 8 times the sample rate, against aliasing; default 2"
#define OVERSAMPLE_PHASE_KEY                                                                       \
    .name = "oversample_phase",                                                                    \
    .help =                                                                                        \
        "linear, or minimum, which delays by 3 frames at 2 times and not by 29; default linear"

#define oversample_read ISA_NAME(oversample_read)
#define oversample_configure ISA_NAME(oversample_configure)
#define oversample_needs ISA_NAME(oversample_needs)
#define oversample_latency ISA_NAME(oversample_latency)
#define oversample_up ISA_NAME(oversample_up)
#define oversample_down ISA_NAME(oversample_down)
#define oversample_skip ISA_NAME(oversample_skip)

struct oversampling oversample_read(const struct setting *group, struct errors *errors);

/* The configure() of a type with no other key; oversample_of() reads what it stored. */
void oversample_configure(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                          struct errors *errors);

static inline struct oversampling oversample_of(const struct unit_setup *setup) {
    return *(const struct oversampling *)setup->data;
}

static inline int oversample_shift(const struct unit_setup *setup) {
    return oversample_of(setup).shift;
}

/* `state` is the size of the history, and `scratch` is taken from the start of the block's. Both
 * are multiples of DSP_ALIGN. Add the kernel's own needs to them. */
struct unit_needs oversample_needs(int channels, struct oversampling how);

/* The round trip's whole delay, in frames at the base rate. */
int oversample_latency(struct oversampling how);

/* One chunk on its way through. It points into itself, so it is not to be copied. */
struct oversampled {
    /* For the kernel. `in` and `out` hold frames << shift samples, and may be the same buffers.
     * `scratch` is what the oversampler left. The rest is as at the base rate. */
    struct block block;

    const struct block *base;
    struct oversample_history *history;
    int shift;
    bool minimum_phase;
    float *channels[DSP_MAX_CHANNELS];
};

/* `history` is the oversampler's part of the unit's state. */
void oversample_up(struct oversampled *high, void *history, const struct block *block,
                   struct oversampling how);
void oversample_down(struct oversampled *high);

/* Call in place of those two for a chunk that a linear model runs at the base rate. The next chunk
 * to be oversampled then starts from its own first sample, and not with a step from old audio. */
void oversample_skip(void *history, int shift);
