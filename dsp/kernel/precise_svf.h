/* Runs a section in double precision. svf.h has the plain recursion, svf_plain(), and derives this
 * tuned form from it. */
#pragma once

#include "dsp/kernel/section.h"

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
INLINE vd tpt_wet(const vd *coef, vd *state, vd x) {
    const vd s1 = state[0], s2 = state[1], error = x - s2;
    const vd step1 = coef[TPT_CROSS] * error - coef[TPT_LEAK] * s1;
    const vd step2 = coef[TPT_DIRECT] * error + coef[TPT_CROSS] * s1;
    state[0] = s1 + step1;
    state[1] = s2 + step2;
    return coef[SECTION_BAND] * (s1 + 0.5 * step1) + coef[SECTION_LOW] * (s2 + 0.5 * step2);
}

INLINE vd tpt_tick(const vd *coef, vd *state, vd x) {
    return coef[SECTION_DRY] * x + tpt_wet(coef, state, x);
}

/* For a section whose gain moves by many orders of magnitude: the loop is given L x, and the output
 * is dry * x + (band * bp + low * lp) / L. This L keeps the state about as loud as the output, so a
 * change of gain cannot magnify what is already ringing. */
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

INLINE vd levelled_tick(const void *context, const vd *coef, vd *state, vd x) {
    (void)context;
    return coef[SECTION_DRY] * x + tpt_wet(coef, state, coef[LEVELLED_GAIN] * x);
}
