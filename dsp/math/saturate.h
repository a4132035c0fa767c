/* The saturating curves, and the solution of a delay-free loop around each. All are odd, have unit
 * slope at zero and end at -1 and 1. All keep their relative accuracy however small the input. */
#pragma once

#include "dsp/math/vector.h"

enum saturator { SATURATOR_TANH, SATURATOR_HYPERBOLIC, SATURATOR_PARABOLIC };

#define SATURATOR_NAMES "tanh", "hyperbolic", "parabolic"

/* Beyond this, tanh rounds to 1. */
#define TANH_FLAT 9.0f

/* A minimax rational fit for |x| <= TANH_FLAT. Rounding can take it just past 1. */
INLINE vf vf_tanh_unclamped(vf x) {
    const vf z = x * x, z2 = z * z;
    const vf num = (1.0f + 0.133839803f * z) +
                   z2 * ((0.00349899608f + 2.06612627e-05f * z) + 1.34198222e-08f * z2);
    const vf den = (1.0f + 0.467173018f * z) +
                   z2 * ((0.0258902064f + 0.000329103839f * z) + 7.80472948e-07f * z2);
    return x * num / den;
}

/* Within 4e-7 of tanh, relatively. */
INLINE vf vf_tanh(vf x) {
    return vf_clamp(vf_tanh_unclamped(vf_clamp(x, -TANH_FLAT - 1, TANH_FLAT + 1)), -1, 1);
}

INLINE vf vf_hyperbolic(vf x) {
    return x / (1.0f + vf_abs(x));
}

INLINE vf vf_parabolic(vf x) {
    const vf held = vf_clamp(x, -2, 2);
    return held * (1.0f - 0.25f * vf_abs(held));
}

INLINE vf vf_saturate(enum saturator curve, vf x) {
    if (curve == SATURATOR_TANH)
        return vf_tanh(x);
    return curve == SATURATOR_HYPERBOLIC ? vf_hyperbolic(x) : vf_parabolic(x);
}

/* The curve's derivative at `x`, where its value is `y`. */
INLINE vf vf_saturate_slope(enum saturator curve, vf x, vf y) {
    if (curve == SATURATOR_TANH)
        return 1.0f - y * y;
    if (curve == SATURATOR_HYPERBOLIC)
        return (1.0f - vf_abs(y)) * (1.0f - vf_abs(y));
    return vf_max(1.0f - 0.5f * vf_abs(x), vf_all(0));
}

/* A point on a curve. The solvers below find the one where in + gain * out = open, which is
 * unique for any gain above -1. */
struct saturation {
    vf in, out;
};

INLINE struct saturation solve_hyperbolic(vf open, vf gain) {
    const vf size = vf_abs(open), middle = 1.0f + gain - size;
    const vf root = vf_sqrt(middle * middle + 4.0f * size);
    /* Of the two forms of a quadratic's root, the one that subtracts nothing. */
    const vf in = vf_select(middle > 0, 2.0f * size / (root + middle), 0.5f * (root - middle));
    return (struct saturation){vf_with_sign(in, open), 2.0f * open / (1.0f + gain + size + root)};
}

INLINE struct saturation solve_parabolic(vf open, vf gain) {
    const vf size = vf_min(vf_abs(open), 2.0f + gain), linear = 1.0f + gain;
    const vf in = 2.0f * size / (linear + vf_sqrt(linear * linear - gain * size));
    const vf beyond = vf_abs(open) - size;
    return (struct saturation){vf_with_sign(in + beyond, open),
                               vf_with_sign(in * (1.0f - 0.25f * in), open)};
}

/* Newton's method, from the solution for a hard clipper: from there it approaches the root from one
 * side, and cannot overshoot. The last step is taken to second order, which leaves an error of a
 * third of its cube, so one tanh is enough unless the gain and the signal are both large.
 * `linear` is 1 / (1 + gain). */
INLINE struct saturation solve_tanh(vf open, vf gain, vf linear) {
    enum { MAX_STEPS = 16 };
    const float last_step = 0.02f;
    const vf size = vf_abs(open);
    vf in = vf_max(size * linear, size - gain);
    for (int steps = 1;; steps++) {
        const vf out = vf_tanh_unclamped(vf_min(in, vf_all(TANH_FLAT)));
        const vf slope = 1.0f - out * out;
        const vf share = 1.0f / (1.0f + gain * slope);
        const vf step = ((size - in) - gain * out) * share;
        const vi far = vf_abs(step) > last_step;
        if (__builtin_expect(!vi_any(far) || steps == MAX_STEPS, 1)) {
            const vf rise = slope * step, bend = out * share * step;
            return (struct saturation){vf_with_sign(in + step + gain * rise * bend, open),
                                       vf_with_sign(out + rise * (1.0f - bend), open)};
        }
        /* A lane that is there waits, so that no channel's result depends on another's. */
        in = vf_select(far, in + step, in);
    }
}

INLINE struct saturation solve_saturator(enum saturator curve, vf open, vf gain, vf linear) {
    if (curve == SATURATOR_TANH)
        return solve_tanh(open, gain, linear);
    return curve == SATURATOR_HYPERBOLIC ? solve_hyperbolic(open, gain)
                                         : solve_parabolic(open, gain);
}
