/* Any stable two-pole difference equation
 *
 *     y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]
 *
 * as a state-variable section (Muqaddas, "Fast Modulation of Filter Parameters", section 3). While
 * it stands still, y = c0 hp + c1 bp + c2 lp in the symbols of svf.h, whose g is half the paper's:
 *
 *     tau = 1 - a1 + a2                  c0 = (b0 - b1 + b2) / tau
 *     g = sqrt((1 + a1 + a2) / tau)      c1 = 2 (b0 - b2) / (g tau)
 *     R = (1 - a2) / (g tau)             c2 = (b0 + b1 + b2) / (g^2 tau)
 *
 * Those sums cancel almost wholly at a low frequency, so the code never forms a or b: it gets the
 * sums from the roots. precise_svf.h and cps.h run a section, and stay stable as it moves. */
#pragma once

#include "dsp/math/precise.h"

/* Its output is dry * x + band * bp + low * lp. `damping` is 2R. */
struct section {
    vd g, damping;
    vd dry, band, low;
};

/* From c0, c1 and c2, by hp = x - 2R bp - lp. */
INLINE struct section section_over(vd g, vd damping, vd c0, vd c1, vd c2) {
    return (struct section){g, damping, c0, c1 - damping * c0, c2 - c0};
}

/* A polynomial p0 + p1/z + p2/z^2 by its three sums: p0 + p1 + p2, 2 (p0 - p2) and p0 - p1 + p2. */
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
    const vd scale = 1 / vd_sqrt(poles.dc * poles.nyquist); /* 1 / (g tau) */
    const vd g = poles.dc * scale, inverse_g = poles.nyquist * scale;
    return section_over(g, poles.middle * scale, zeros.nyquist * g * scale, zeros.middle * scale,
                        zeros.dc * inverse_g * scale);
}

/* Coefficients: three for the loop, whose meaning depends on the structure, then the mix. */
enum { SECTION_DRY = 3, SECTION_BAND, SECTION_LOW, SECTION_COEFS };
