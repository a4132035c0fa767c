/* The saturating curves, and the solution of a delay-free loop around each (Zavalishin, "Preserving
 * the LTI system topology in s- to z-plane transforms", section 4). The curves f are
 *
 *     tanh x,      x / (1 + |x|),      x (1 - |x| / 4) up to |x| = 2
 *
 * and a loop around one comes to u + K f(u) = b. For b >= 0, its solution u is
 *
 *     hyperbolic   the positive root of u^2 + (1 + K - b) u - b
 *     parabolic    the least root from 0 up of K u^2 / 4 - (1 + K) u + b, or b - K past u = 2
 *     tanh         the limit of u <- u + (b - u - K tanh u) / (1 + K (1 - tanh^2 u))
 *
 * Below, K is `gain` and b is `open`. All curves are odd, have unit slope at zero and end at -1 and
 * 1. All keep their relative accuracy however small the input. */
#pragma once

#include "dsp/math/fast.h"

enum saturator { SATURATOR_TANH, SATURATOR_HYPERBOLIC, SATURATOR_PARABOLIC };

#define SATURATOR_NAMES "tanh", "hyperbolic", "parabolic"

/* Beyond this, tanh rounds to 1. */
#define TANH_FLAT 9.0f

/* A minimax fit for |x| up to a little past TANH_FLAT. Rounding can take it just over 1. The terms
 * are grouped for a short dependent path, since this sits inside recursions. */
INLINE struct ratio vf_tanh_ratio(vf x) {
    const vf z = x * x, z2 = z * z;
    const vf num_high = (2.06612627e-05f * x) * z + 0.00349899608f * x + (1.34198222e-08f * x) * z2;
    const vf den_high = (0.0258902064f + 0.000329103839f * z) + 7.80472948e-07f * z2;
    return (struct ratio){(x + (0.133839803f * x) * z) + z2 * num_high,
                          (1.0f + 0.467173018f * z) + z2 * den_high};
}

/* Within 5e-7 of tanh, relatively. */
INLINE vf vf_tanh(vf x) {
    const struct ratio y = vf_tanh_ratio(vf_clamp(x, -TANH_FLAT - 1, TANH_FLAT + 1));
    return vf_clamp(y.num / y.den, -1, 1);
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

/* u and f(u). A loop has one solution for any gain above -1. */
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
    /* Further out, rounding alone would make a step. */
    const vf size = vf_min(vf_abs(open), gain + TANH_FLAT), beyond = vf_abs(open) - size;
    vf in = vf_select(size > 1.0f + gain, size - gain, size * linear);
    for (int steps = 1;; steps++) {
        const struct ratio y = vf_tanh_ratio(vf_min(in, vf_all(TANH_FLAT)));
        /* The slope is kept over den^2, so that the second division need not wait for the first. */
        const vf square = y.den * y.den, steep = (y.den - y.num) * (y.den + y.num);
        const vf scale = 1.0f / (square + gain * steep);
        const vf out = y.num / y.den, miss = (size - in) - gain * out;
        const vf share = square * scale, step = miss * share;
        const vi far = vf_abs(step) > last_step;
        if (__builtin_expect(!vi_any(far) || steps == MAX_STEPS, 1)) {
            const vf rise = (miss * steep) * scale, bend = (out * miss) * (share * share);
            return (struct saturation){vf_with_sign(in + step + gain * rise * bend + beyond, open),
                                       vf_with_sign((out + rise) - rise * bend, open)};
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

/* With several curves in a loop of high gain, plain Newton can leap from one flat end of a curve to
 * the other for ever. Stopping at the middle, where the curve is steepest, prevents that. */
INLINE vf saturator_next_point(vf point, vf argument) {
    return vf_select((point * argument < 0) & (vf_abs(point) > 0.5f), vf_all(0), argument);
}
