/* Integrals over a pink spectrum, for filters under the bilinear transform. With the integrator
 * gain g of the filter's centre, the frequency is w = tan(pi f / rate) / g. The nodes lie at
 *
 *     ln w = width sinh(v),   for evenly spaced v
 *
 * so a peak of that width at the centre gets as many as the octaves far from it. */
#pragma once

#include <math.h>

#include "dsp/math/fast.h"

#define PINK_LOWEST 20.0f       /* Hz */
#define PINK_PER_NEPER 0.14476f /* the share of the power, from there to 20 kHz */
#define PINK_RUMBLE 2.3f        /* nepers of frequency below the lowest: down to 2 Hz */

/* Vectors of nodes. One more follows them, for the rumble. */
enum { PINK_NODES = 32, PINK_VECTORS = PINK_NODES / LANES };

/* Where the nodes lie: v = first + step * i, for i from 0 to PINK_NODES. */
struct pink_warp {
    float g, width, first, step;
    float lowest; /* ln w */
};

static inline float pink_highest(float signal_rate) {
    return fminf(20000, 0.48f * signal_rate);
}

/* `rate` is that of the filter, which may be a multiple of the signal's. The band is widened to
 * reach `margin` nepers past the centre. */
struct pink_warp pink_warp(float g, float width, float rate, float signal_rate, float margin);

/* ln w at the node `index`, and its derivative by the index. */
INLINE vf pink_position(const struct pink_warp *warp, vf index, vf *spacing) {
    const vf up = vf_exp2((warp->first + warp->step * index) * 1.44269504f), down = 1.0f / up;
    *spacing = (0.5f * warp->width * warp->step) * (up + down);
    return (0.5f * warp->width) * (up - down);
}

/* d ln f / d ln w, with Shafer's bound for the arctangent. */
INLINE vf pink_density(const struct pink_warp *warp, vf w) {
    const vf t = warp->g * w, square = t * t;
    return PINK_PER_NEPER * (3.0f + vf_sqrt(25.0f + 26.67f * square)) / (8.0f + 8.0f * square);
}

INLINE vf vf_exp(vf x) {
    return vf_exp2(x * 1.44269504f);
}

INLINE float vf_sum(vf x) {
    float sum = 0;
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        sum += x[lane];
    }
    return sum;
}

struct pink_grid {
    vf w[PINK_VECTORS + 1];
    vf noise[PINK_VECTORS + 1];  /* each node's share of the power */
    vf distortion[PINK_VECTORS]; /* the same for what a saturator adds to that noise */
};

/* `driven` is the noise's power as it meets a saturator. At 0, the distortion is left out. */
void pink_grid(struct pink_grid *grid, float g, float width, float rate, float signal_rate,
               float driven);

static inline float prewarp(float hz, float rate) {
    return vf_prewarp(vf_all(hz), rate)[0];
}

static inline float power_from_db(float db) {
    return vf_from_db(vf_all(2 * db))[0];
}
