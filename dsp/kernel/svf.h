/* The linear state-variable section on trapezoidal integrators (Zavalishin, "The Art of VA Filter
 * Design", chapter 5). Any stable two-pole response is one of these, and it stays stable however
 * fast its coefficients move. Every operation is lane by lane, so the lanes may hold frames,
 * channels or different sections. */
#pragma once

#include "dsp/math/fast.h"

enum svf_mode {
    SVF_LOWPASS,
    SVF_HIGHPASS,
    SVF_BANDPASS,
    SVF_BAND,
    SVF_NOTCH,
    SVF_ALLPASS,
    SVF_PEAK,
    SVF_BANDSHELF,
    SVF_BELL,
    SVF_LOWSHELF,
    SVF_HIGHSHELF,
    SVF_MORPH,
};

#define SVF_MODE_NAMES                                                                             \
    "lowpass", "highpass", "bandpass", "band", "notch", "allpass", "peak", "bandshelf", "bell",    \
        "lowshelf", "highshelf", "morph"

/* A bit for each mode that has a `gain`. */
enum {
    SVF_GAIN_MODES = 1 << SVF_BANDSHELF | 1 << SVF_BELL | 1 << SVF_LOWSHELF | 1 << SVF_HIGHSHELF,
};

/* The response dry + (band * s + low) / (s^2 + damping * s + 1), on integrators of gain g. */
struct svf_shape {
    struct ratio g;
    vf damping;
    vf dry, band, low;
};

INLINE struct svf_shape svf_mix(struct ratio g, vf damping, float dry, vf band, float low) {
    return (struct svf_shape){g, damping, vf_all(dry), band, vf_all(low)};
}

INLINE struct svf_shape svf_gain_shape(enum svf_mode mode, struct ratio g, vf k, vf gain_db) {
    const vf root = vf_from_db(0.25f * gain_db), a = root * root, v = a * a;
    const vf one = vf_all(1), zero = vf_all(0);
    switch (mode) {
    case SVF_LOWSHELF:
        return (struct svf_shape){{g.num, g.den * root}, k, one, k * (a - 1.0f), v - 1.0f};
    case SVF_HIGHSHELF:
        return (struct svf_shape){{g.num * root, g.den}, k, v, k * (a - v), 1.0f - v};
    case SVF_BELL:
        return (struct svf_shape){g, k / a, one, k / a * (v - 1.0f), zero};
    default:
        return (struct svf_shape){g, k, one, k * (v - 1.0f), zero};
    }
}

INLINE struct svf_shape svf_morph_shape(struct ratio g, vf k, vf morph) {
    const vf low = vf_max(1.0f - 2.0f * morph, vf_all(0));
    const vf high = vf_max(2.0f * morph - 1.0f, vf_all(0));
    return (struct svf_shape){g, k, high, k * (1.0f - low - 2.0f * high), low - high};
}

/* `g` is from vf_prewarp_ratio(). Most modes ignore `gain_db` and `morph`. */
INLINE struct svf_shape svf_shape(enum svf_mode mode, struct ratio g, vf q, vf gain_db, vf morph) {
    const vf k = 1.0f / q;
    switch (mode) {
    case SVF_LOWPASS:
        return svf_mix(g, k, 0, vf_all(0), 1);
    case SVF_HIGHPASS:
        return svf_mix(g, k, 1, -k, -1);
    case SVF_BANDPASS:
        return svf_mix(g, k, 0, k, 0);
    case SVF_BAND:
        return svf_mix(g, k, 0, vf_all(1), 0);
    case SVF_NOTCH:
        return svf_mix(g, k, 1, -k, 0);
    case SVF_ALLPASS:
        return svf_mix(g, k, 1, -2.0f * k, 0);
    case SVF_PEAK:
        return svf_mix(g, k, -1, k, 2);
    case SVF_MORPH:
        return svf_morph_shape(g, k, morph);
    default:
        return svf_gain_shape(mode, g, k, gain_db);
    }
}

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
    vf band, low; /* s/D and 1/D */
};

/* One sample. The coefficients give each state's step and not its next value: at a low cutoff the
 * latter would lie so near 1 that a float could not hold the tuning. */
INLINE struct svf_taps svf_advance(const vf *coef, vf *state, vf in) {
    const vf band = state[0], low = state[1], error = in - low;
    const vf band_step = coef[SVF_CROSS] * error - coef[SVF_LEAK] * band;
    const vf low_step = coef[SVF_DIRECT] * error + coef[SVF_CROSS] * band;
    state[0] = band + band_step;
    state[1] = low + low_step;
    return (struct svf_taps){band + 0.5f * band_step, low + 0.5f * low_step};
}

INLINE vf svf_tick(const vf *coef, vf *state, vf in) {
    const struct svf_taps taps = svf_advance(coef, state, in);
    return coef[SVF_MIX_DRY] * in + coef[SVF_MIX_BAND] * taps.band + coef[SVF_MIX_LOW] * taps.low;
}
