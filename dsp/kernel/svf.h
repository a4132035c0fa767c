/* The linear state-variable section on trapezoidal integrators (Zavalishin, "The Art of VA Filter
 * Design", section 5.2). Any stable two-pole response is a mix of its outputs, and it stays stable
 * however fast its coefficients move. */
#pragma once

#include "dsp/math/fast.h"

/* With D = s^2 + 2Rs + 1, these are s^2 / D, s / D and 1 / D. */
struct svf_outputs {
    double hp, bp, lp;
};

/* The plain recursion, which the tests hold every tuned form to. g = tan(pi * cutoff / rate) is the
 * gain of both integrators, s1 and s2 are their states, and R = 1 / (2Q). */
static inline struct svf_outputs svf_plain(double g, double R, double *s1, double *s2, double x) {
    const double hp = (x - (2 * R + g) * *s1 - *s2) / (1 + 2 * R * g + g * g);
    const double bp = g * hp + *s1;
    const double lp = g * bp + *s2;
    *s1 = bp + g * hp;
    *s2 = lp + g * bp;
    return (struct svf_outputs){hp, bp, lp};
}

/* The tuned form eliminates hp. With d = 1 + 2Rg + g^2, the states step by
 *
 *     2g hp = CROSS (x - s2) - LEAK s1       LEAK = 2g (g + 2R) / d,  CROSS = 2g / d
 *     2g bp = DIRECT (x - s2) + CROSS s1     DIRECT = 2g^2 / d
 *
 * and bp and lp lie half way along those steps. Every operation is lane by lane, so the lanes may
 * hold frames, channels or different sections. */

/* A section whose output is dry * x + band * bp + low * lp. `damping` is 2R. */
struct svf_shape {
    struct ratio g;
    vf damping;
    vf dry, band, low;
};

/* Indices of the coefficients. The first SVF_LOOP_COEFS are all that svf_advance() reads. */
enum { SVF_LEAK, SVF_CROSS, SVF_DIRECT, SVF_MIX_DRY, SVF_MIX_BAND, SVF_MIX_LOW, SVF_COEFS };
enum { SVF_LOOP_COEFS = SVF_MIX_DRY, SVF_STATES = 2 };

INLINE void svf_design_loop(struct ratio g, vf damping, vf *coef) {
    const vf leak = g.num * (g.num + damping * g.den);
    const vf scale = 2.0f / (g.den * g.den + leak);
    coef[SVF_LEAK] = leak * scale;
    coef[SVF_CROSS] = g.num * g.den * scale;
    coef[SVF_DIRECT] = g.num * g.num * scale;
}

INLINE void svf_design(struct svf_shape shape, vf *coef) {
    svf_design_loop(shape.g, shape.damping, coef);
    coef[SVF_MIX_DRY] = shape.dry;
    coef[SVF_MIX_BAND] = shape.band;
    coef[SVF_MIX_LOW] = shape.low;
}

struct svf_taps {
    vf band, low; /* bp and lp */
};

/* One sample. The coefficients give each state's step and not its next value: at a low cutoff the
 * latter would lie so near 1 that a float could not hold the tuning. */
INLINE struct svf_taps svf_advance(const vf *coef, vf *state, vf x) {
    const vf s1 = state[0], s2 = state[1], error = x - s2;
    const vf step1 = coef[SVF_CROSS] * error - coef[SVF_LEAK] * s1;
    const vf step2 = coef[SVF_DIRECT] * error + coef[SVF_CROSS] * s1;
    state[0] = s1 + step1;
    state[1] = s2 + step2;
    return (struct svf_taps){s1 + 0.5f * step1, s2 + 0.5f * step2};
}

INLINE vf svf_tick(const vf *coef, vf *state, vf x) {
    const struct svf_taps taps = svf_advance(coef, state, x);
    return coef[SVF_MIX_DRY] * x + coef[SVF_MIX_BAND] * taps.band + coef[SVF_MIX_LOW] * taps.low;
}
