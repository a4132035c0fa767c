/* Two rows of first-order allpasses whose phases lie 90 degrees apart over a band. With the band's
 * prewarped edges w1 and w2, the modulus k = sqrt(1 - (w1/w2)^2) and its quarter period K, these N
 * poles spread the error evenly:
 *
 *     p[i] = w1 sc((2i + 1) K / 2N, k)
 *
 * The even ones make the row that lags, and the odd ones the row that leads. Each is
 * (p - s) / (p + s), which the bilinear transform turns into (a + 1/z) / (1 + a/z). */
#pragma once

#include <math.h>

#include "dsp/math/fast.h"

/* They leave the other sideband 60 dB down. */
enum { QUADRATURE_POLES = 16 };
#define QUADRATURE_LOW_HZ 18.0
#define QUADRATURE_HIGH_HZ 20500.0

/* sc(share K, k) for the complementary modulus, by the arithmetic-geometric mean. */
static inline double jacobi_sc(double share, double complement) {
    enum { STEPS = 8 };
    double a = 1, b = complement, moduli[STEPS];
    for (int n = 0; n < STEPS; n++) {
        const double mean = (a + b) / 2;
        moduli[n] = (a - b) / (a + b);
        b = sqrt(a * b);
        a = mean;
    }
    double amplitude = (1 << STEPS) * share * PI / 2;
    for (int n = STEPS - 1; n >= 0; n--)
        amplitude = (amplitude + asin(moduli[n] * sin(amplitude))) / 2;
    return tan(amplitude);
}

/* Each pole's a, from the lowest up. */
static inline void quadrature_design(float a[QUADRATURE_POLES], double rate) {
    const double w1 = tan(PI * QUADRATURE_LOW_HZ / rate);
    const double w2 = tan(PI * fmin(QUADRATURE_HIGH_HZ / rate, 0.46));
    for (int i = 0; i < QUADRATURE_POLES; i++) {
        const double p = w1 * jacobi_sc((i + 0.5) / QUADRATURE_POLES, w1 / w2);
        a[i] = (float)((p - 1) / (p + 1));
    }
}
