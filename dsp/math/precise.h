/* The machine's double vector, for filters whose poles lie too near the unit circle for a float.
 * The functions are good to about 1e-11, which tunes a peak 1 Hz wide at 20 kHz. */
#pragma once

#include "dsp/math/fast.h"

enum { PRECISE_LANES = LANES / 2 };

typedef double vd __attribute__((vector_size(4 * LANES), may_alias));
typedef uint64_t vd_bits __attribute__((vector_size(4 * LANES), may_alias));

INLINE vd vd_all(double x) {
    return x - (vd){0};
}

INLINE vd vd_from_floats(const float *from) {
    float __attribute__((vector_size(2 * LANES))) x;
    memcpy(&x, from, sizeof x);
    return __builtin_convertvector(x, vd);
}

/* `yes` where a < b, else `no`. */
INLINE vd vd_if_less(vd a, vd b, vd yes, vd no) {
    const vd_bits mask = (vd_bits)(a < b);
    return (vd)((mask & (vd_bits)yes) | (~mask & (vd_bits)no));
}

INLINE vd vd_min(vd a, vd b) {
    return vd_if_less(a, b, a, b);
}

INLINE vd vd_max(vd a, vd b) {
    return vd_if_less(a, b, b, a);
}

INLINE vd vd_sqrt(vd x) {
#if defined(X86)
    return X86(sqrt_pd)(x);
#elif defined(__aarch64__)
    return vsqrtq_f64(x);
#else
    for (int lane = 0; lane < PRECISE_LANES; lane++)
        x[lane] = __builtin_sqrt(x[lane]);
    return x;
#endif
}

/* For |x| < 1000. Near zero, 1 - vd_exp2(x) is good to the last place of 1. */
INLINE vd vd_exp2(vd x) {
    const double shifter = 6755399441055744.0; /* 1.5 * 2^52, as in vf_exp2() */
    const vd shifted = x + shifter;
    const vd a = (x - (shifted - shifter)) * 0.693147180559945309;
    const vd a2 = a * a, a4 = a2 * a2;
    const vd low = (1 + a * (1.0 / 2)) + a2 * (1.0 / 6 + a * (1.0 / 24));
    const vd high = (1.0 / 120 + a * (1.0 / 720)) + a2 * (1.0 / 5040 + a * (1.0 / 40320));
    const vd series = 1 + a * (low + a4 * (high + a4 * (1.0 / 362880)));
    return (vd)((vd_bits)series + ((vd_bits)shifted << 52));
}

/* sin(pi x) for |x| <= 0.5. */
INLINE vd vd_sin_pi(vd x) {
    const vd a = PI * x, a2 = a * a, a4 = a2 * a2;
    const vd low = (1 - a2 * (1.0 / 6)) + a4 * (1.0 / 120 - a2 * (1.0 / 5040));
    const vd high = (1.0 / 362880 - a2 * (1.0 / 39916800)) +
                    a4 * (1.0 / 6227020800 - a2 * (1.0 / 1307674368000));
    return a * (low + a4 * a4 * high);
}

/* Half of a frequency's angle on the unit circle. Formulas written in it lose nothing near DC or
 * Nyquist, where 1 - cos and 1 + cos of the whole angle would. */
struct half_angle {
    vd sin, cos;
};

/* `hz` is held below 0.49 * rate. */
INLINE struct half_angle vd_half_angle(vd hz, double rate) {
    const vd x = vd_min(hz * (1 / rate), vd_all(0.49));
    return (struct half_angle){vd_sin_pi(x), vd_sin_pi(0.5 - x)};
}

/* A trapezoidal integrator's gain. */
INLINE vd vd_prewarp(vd hz, double rate) {
    const struct half_angle angle = vd_half_angle(hz, rate);
    return angle.sin / angle.cos;
}
