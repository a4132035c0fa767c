/* Any stable two-pole response in double precision, and two structures that run it and stay stable
 * however fast it moves (Muqaddas, "Fast Modulation of Filter Parameters", sections 2 and 3). */
#pragma once

#include "dsp/math/precise.h"

/* The response dry + (band * s + low) / (s^2 + damping * s + 1), on integrators of gain g. */
struct section {
    vd g, damping;
    vd dry, band, low;
};

/* From the numerator high * s^2 + band * s + low. */
INLINE struct section section_over(vd g, vd damping, vd high, vd band, vd low) {
    return (struct section){g, damping, high, band - damping * high, low - high};
}

/* A polynomial p0 + p1/z + p2/z^2 as the bilinear transform sees it: its values at z = 1 and
 * z = -1, and 2 (p0 - p2). */
struct quadratic {
    vd dc, middle, nyquist;
};

/* 1 - root/z. */
INLINE struct quadratic quadratic_of_root(vd root) {
    return (struct quadratic){1 - root, vd_all(2), 1 + root};
}

/* 1 - 2 radius cos(angle)/z + radius^2/z^2. */
INLINE struct quadratic quadratic_of_pair(vd radius, struct half_angle angle) {
    const vd near = (1 - radius) * (1 - radius), far = (1 + radius) * (1 + radius);
    const vd sin2 = angle.sin * angle.sin, cos2 = angle.cos * angle.cos;
    return (struct quadratic){near * cos2 + far * sin2, 2 * (1 - radius) * (1 + radius),
                              near * sin2 + far * cos2};
}

/* The pole-zero to TPT converter. The poles lie inside the unit circle. */
INLINE struct section section_from_z(struct quadratic zeros, struct quadratic poles) {
    const vd scale = 1 / vd_sqrt(poles.dc * poles.nyquist);
    const vd g = poles.dc * scale, inverse_g = poles.nyquist * scale;
    return section_over(g, poles.middle * scale, zeros.nyquist * g * scale, zeros.middle * scale,
                        zeros.dc * inverse_g * scale);
}

/* Coefficients: three for the loop, whose meaning depends on the structure, then the mix. */
enum { SECTION_DRY = 3, SECTION_BAND, SECTION_LOW, SECTION_COEFS };

/* The state-variable structure, as in svf.h. */
enum { TPT_LEAK, TPT_CROSS, TPT_DIRECT };
enum { TPT_STATES = 2 };

INLINE void tpt_design(struct section section, vd *coef) {
    const vd g = section.g, leak = g * (g + section.damping), scale = 2 / (1 + leak);
    coef[TPT_LEAK] = leak * scale;
    coef[TPT_CROSS] = g * scale;
    coef[TPT_DIRECT] = g * g * scale;
    coef[SECTION_DRY] = section.dry;
    coef[SECTION_BAND] = section.band;
    coef[SECTION_LOW] = section.low;
}

/* The output without its dry part. */
INLINE vd tpt_wet(const vd *coef, vd *state, vd in) {
    const vd band = state[0], low = state[1], error = in - low;
    const vd band_step = coef[TPT_CROSS] * error - coef[TPT_LEAK] * band;
    const vd low_step = coef[TPT_DIRECT] * error + coef[TPT_CROSS] * band;
    state[0] = band + band_step;
    state[1] = low + low_step;
    return coef[SECTION_BAND] * (band + 0.5 * band_step) +
           coef[SECTION_LOW] * (low + 0.5 * low_step);
}

INLINE vd tpt_tick(const vd *coef, vd *state, vd in) {
    return coef[SECTION_DRY] * in + tpt_wet(coef, state, in);
}

/* The same with the resonant part's gain ahead of its loop, for a section whose gain moves by many
 * orders of magnitude. The state is then about as loud as the output, so a change of gain cannot
 * magnify what is already ringing. */
enum { LEVELLED_GAIN = SECTION_COEFS, LEVELLED_COEFS };

INLINE void levelled_design(struct section section, vd *coef) {
    /* The dry term keeps the gain from passing through zero where a zero crosses a pole. */
    const vd dry = section.dry * section.damping, spread = 1 + section.damping;
    const vd gain = vd_sqrt((dry * dry + section.band * section.band) / (spread * spread) +
                            section.low * section.low);
    const vd inverse = 1 / gain;
    section.band *= inverse;
    section.low *= inverse;
    tpt_design(section, coef);
    coef[LEVELLED_GAIN] = gain;
}

INLINE vd levelled_tick(const void *context, const vd *coef, vd *state, vd in) {
    (void)context;
    return coef[SECTION_DRY] * in + tpt_wet(coef, state, coef[LEVELLED_GAIN] * in);
}

/* Complex one-pole sections: one for each pole, in series. The second one's output is real, so its
 * imaginary part is left out. Each has unit gain at DC, which keeps the state at the signal's level
 * whatever the cutoff. A one-pole at -a moves g a / (1 + g a) of the way to its input twice a
 * sample, and gives the point half way. */
enum { CPS_FIRST, CPS_TURN, CPS_SECOND };
enum { CPS_STATES = 3 };

INLINE void cps_design(struct section section, vd *coef) {
    const vd g = section.g, half = 0.5 * section.damping, zero = vd_all(0);
    const vd spread = vd_sqrt(vd_max(half * half - 1, zero));
    const vd imaginary = g * vd_sqrt(vd_max(1 - half * half, zero));
    const vd first = g * (half + spread);
    const vd second = vd_if_less(half, vd_all(1), first, g / (half + spread));

    const vd square = imaginary * imaginary, scale = 1 / ((1 + first) * (1 + first) + square);
    coef[CPS_FIRST] = (first * (1 + first) + square) * scale;
    coef[CPS_TURN] = imaginary * scale;
    coef[CPS_SECOND] = (second * (1 + second) + square) / ((1 + second) * (1 + second) + square);
    coef[SECTION_DRY] = section.dry;
    coef[SECTION_BAND] = section.band / g; /* the second section's step is g times the bandpass */
    coef[SECTION_LOW] = section.low;
}

INLINE vd cps_tick(const vd *coef, vd *state, vd in) {
    const vd gap = in - state[0];
    const vd real_step = coef[CPS_FIRST] * gap + coef[CPS_TURN] * state[1];
    const vd imaginary_step = coef[CPS_TURN] * gap - coef[CPS_FIRST] * state[1];
    const vd real = state[0] + real_step, imaginary = state[1] + imaginary_step;
    const vd step = coef[CPS_SECOND] * (real - state[2]) + coef[CPS_TURN] * imaginary;
    const vd low = state[2] + step;
    state[0] = real + real_step;
    state[1] = imaginary + imaginary_step;
    state[2] = low + step;
    return coef[SECTION_DRY] * in + coef[SECTION_BAND] * step + coef[SECTION_LOW] * low;
}
