/* The modes of a state-variable section, each as a tuning and a mix. Here k = 2R = 1 / Q. */
#pragma once

#include "dsp/kernel/leap.h"
#include "dsp/kernel/svf.h"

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

/* These two modes turn the phase faster than the others. */
INLINE bool svf_cutoff_leaps(struct jump jump, enum svf_mode mode, float q) {
    return leap_either_way(jump, leap_limit(mode == SVF_ALLPASS || mode == SVF_PEAK ? 3 * q : q));
}

INLINE bool svf_morph_leaps(struct jump jump, enum svf_mode mode) {
    return mode == SVF_MORPH && leap_over_corner(jump, 0.5f, 0.3f);
}
