/* Elementary functions on vectors, good to a few units in a float's last place. */
#pragma once

#include "dsp/math/vector.h"

#define PI 3.14159265358979323846
#define PI_F 3.14159265358979323846f

/* For |x| < 126. Exact at whole numbers. */
INLINE vf vf_exp2(vf x) {
    const float shifter = 12582912.0f; /* 1.5 * 2^23: adding it leaves round(x) in the low bits */
    const vf shifted = x + shifter;
    const vf f = x - (shifted - shifter);
    const vf f2 = f * f;
    const vf high = (0.00961805694f + 0.00134004322f * f) + 0.000154614448f * f2;
    const vf p = 1.0f + f * (0.693147207f + f * (0.240226509f + f * (0.0555032722f + f * high)));
    return (vf)((vu)p + ((vu)shifted << 23));
}

INLINE vf vf_from_db(vf db) {
    return vf_exp2(db * 0.166096404744f);
}

/* A quotient that is not yet divided, so that a design can make do with one division. */
struct ratio {
    vf num, den;
};

/* A trapezoidal integrator's gain, tan(pi * hz / rate), with `hz` held below 0.49 * rate. Both
 * parts lie in 0..1. It is the [5/4] Pade approximant on 0..pi/4, turned over above that. */
INLINE struct ratio vf_prewarp_ratio(vf hz, float rate) {
    const vi upper = hz > 0.25f * rate;
    const vf below_nyquist = vf_max(0.5f * rate - hz, vf_all(0.01f * rate));
    const vf a = vf_min(hz, below_nyquist) * (PI_F / rate), a2 = a * a;
    const vf num = a * (1.0f + a2 * (-1.0f / 9 + a2 * (1.0f / 945)));
    const vf den = 1.0f + a2 * (-4.0f / 9 + a2 * (1.0f / 63));
    return (struct ratio){vf_select(upper, den, num), vf_select(upper, num, den)};
}

INLINE vf vf_prewarp(vf hz, float rate) {
    const struct ratio g = vf_prewarp_ratio(hz, rate);
    return g.num / g.den;
}

/* sin(2 pi x) for |x| <= 0.5. */
INLINE vf vf_sin_turns(vf x) {
    const vf distance = vf_abs(x);
    const vf a = 2 * PI_F * vf_min(distance, 0.5f - distance), a2 = a * a, a4 = a2 * a2;
    const vf high = (-1.0f / 5040 + a2 * (1.0f / 362880)) + a4 * -2.47e-8f;
    return vf_with_sign(a + a * a2 * ((-1.0f / 6 + a2 * (1.0f / 120)) + a4 * high), x);
}
