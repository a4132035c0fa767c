/* The direct forms of a biquad (Smith, "Introduction to Digital Filters", appendix B):
 *
 *     y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]
 */
#pragma once

#include "dsp/math/precise.h"
#include "dsp/math/transfer.h"

enum { B0, B1, B2, A1, A2 };

/* The states are x[n-1], x[n-2], y[n-1] and y[n-2]. */
INLINE vd df1_tick(const vd *coef, vd *state, vd x) {
    const vd y = coef[B0] * x + coef[B1] * state[0] + coef[B2] * state[1] - coef[A2] * state[3] -
                 coef[A1] * state[2];
    state[1] = state[0];
    state[0] = x;
    state[3] = state[2];
    state[2] = y;
    return y;
}

/* The poles come first, and give w. The states are w[n-1] and w[n-2]. */
INLINE vd df2_tick(const vd *coef, vd *state, vd x) {
    const vd w = x - coef[A2] * state[1] - coef[A1] * state[0];
    const vd y = coef[B0] * w + coef[B1] * state[0] + coef[B2] * state[1];
    state[1] = state[0];
    state[0] = w;
    return y;
}

/* The states are what is known so far of y[n] and y[n+1]. */
INLINE vd tdf2_tick(const vd *coef, vd *state, vd x) {
    const vd y = coef[B0] * x + state[0];
    state[0] = coef[B1] * x + state[1] - coef[A1] * y;
    state[1] = coef[B2] * x - coef[A2] * y;
    return y;
}

/* The bilinear transform. */
INLINE void direct_design(const struct transfer_section *section, vd g, vd *coef) {
    const vd band = section->band * g, low = section->low * g * g;
    const vd damping = section->damping * g, square = g * g, scale = 1 / (1 + damping + square);
    coef[B0] = (section->high + band + low) * scale;
    coef[B1] = 2 * (low - section->high) * scale;
    coef[B2] = (section->high - band + low) * scale;
    coef[A1] = 2 * (square - 1) * scale;
    coef[A2] = (1 - damping + square) * scale;
    coef[A2 + 1] = vd_all(0);
}
