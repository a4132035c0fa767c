/* Runs a section as complex one-pole sections in series, one for each pole (Muqaddas, "Fast
 * Modulation of Filter Parameters", section 2). The paper's are w[t] = in[t] + p w[t-1]. These have
 * the same poles p, but are trapezoidal lowpasses with unit gain at DC, which keeps the state at
 * the signal's level whatever the cutoff. */
#pragma once

#include <complex.h>

#include "dsp/kernel/section.h"

struct cps_outputs {
    double bp, lp;
};

/* The plain recursion, which the tests hold the tuned form to. g, R and the outputs are those of
 * svf.h, and the analog poles lie at -a and -1/a. The second section's output is real, so its
 * imaginary part is left out. */
static inline struct cps_outputs cps_plain(double g, double R, double complex *s1, double *s2,
                                           double x) {
    const double complex a = R + csqrt(R * R - 1);
    const double complex G1 = g * a / (1 + g * a), G2 = (g / a) / (1 + g / a);

    const double complex v1 = G1 * (x - *s1), w = v1 + *s1;
    *s1 = w + v1;
    const double v2 = creal(G2 * (w - *s2)), lp = v2 + *s2;
    *s2 = lp + v2;
    return (struct cps_outputs){v2 / g, lp};
}

/* The tuned form is the same in real numbers: G1 = FIRST + j TURN, and G2 = SECOND - j TURN. The
 * states are the two parts of s1, and s2. */
enum { CPS_FIRST, CPS_TURN, CPS_SECOND };
enum { CPS_STATES = 3 };

INLINE void cps_design(struct section section, vd *coef) {
    const vd g = section.g, R = 0.5 * section.damping, zero = vd_all(0);
    const vd spread = vd_sqrt(vd_max(R * R - 1, zero));
    const vd imaginary = g * vd_sqrt(vd_max(1 - R * R, zero));
    const vd first = g * (R + spread);
    const vd second = vd_if_less(R, vd_all(1), first, g / (R + spread));

    const vd square = imaginary * imaginary, scale = 1 / ((1 + first) * (1 + first) + square);
    coef[CPS_FIRST] = (first * (1 + first) + square) * scale;
    coef[CPS_TURN] = imaginary * scale;
    coef[CPS_SECOND] = (second * (1 + second) + square) / ((1 + second) * (1 + second) + square);
    coef[SECTION_DRY] = section.dry;
    coef[SECTION_BAND] = section.band / g; /* bp = v2 / g */
    coef[SECTION_LOW] = section.low;
}

INLINE vd cps_tick(const vd *coef, vd *state, vd x) {
    const vd gap = x - state[0];
    const vd v1_re = coef[CPS_FIRST] * gap + coef[CPS_TURN] * state[1];
    const vd v1_im = coef[CPS_TURN] * gap - coef[CPS_FIRST] * state[1];
    const vd w_re = state[0] + v1_re, w_im = state[1] + v1_im;
    const vd v2 = coef[CPS_SECOND] * (w_re - state[2]) + coef[CPS_TURN] * w_im;
    const vd lp = state[2] + v2;
    state[0] = w_re + v1_re;
    state[1] = w_im + v1_im;
    state[2] = lp + v2;
    return coef[SECTION_DRY] * x + coef[SECTION_BAND] * v2 + coef[SECTION_LOW] * lp;
}
