/* The power of a feedback comb, as its mean over a cell of frequencies. The loop is k P, with
 * P = m e^(-j theta), and theta rises evenly across the cell. With r = k m,
 *
 *     (1 - r^2) / |1 - k P|^2 = 1 + 2 dA / d theta,   A = atan(r sin theta / (1 - r cos theta))
 *
 * so the mean is exact, however sharp the peaks are and however many lie in the cell. */
#pragma once

#include "dsp/loudness/pink.h"

/* Vectors of cells: those of pink.h, and then the rumble's. */
enum { RUMBLE_CELLS = 8, COMB_VECTORS = PINK_VECTORS + RUMBLE_CELLS / LANES };

/* These take any number of turns up to 2^22. */
INLINE vf vf_sine(vf turns) {
    const float shifter = 12582912.0f; /* as in vf_exp2() */
    return vf_sin_turns(turns - ((turns + shifter) - shifter));
}

INLINE vf vf_cosine(vf turns) {
    return vf_sine(turns + 0.25f);
}

/* The angle of x + jy in turns, within 2e-7. A small one keeps its relative accuracy. */
INLINE vf vf_angle(vf y, vf x) {
    const vf up = vf_abs(y), along = vf_abs(x);
    const vf t = vf_min(up, along) / vf_max(up, along), square = t * t;
    vf turns = t * (1.0f + square * (0.666452f + square * 0.042397f)) /
               (2 * PI_F * (1.0f + square * (0.999754f + square * 0.176019f)));
    turns = vf_select(up > along, 0.25f - turns, turns);
    return vf_with_sign(vf_select(x < 0, 0.5f - turns, turns), y);
}

/* The means of 1 / |1 - k P|^2, and of that times cos theta. */
struct comb_means {
    vf plain, cosine;
};

/* theta goes through `span` turns, around `centre`. */
INLINE struct comb_means comb_means(vf r, vf centre, vf span) {
    r = vf_with_sign(vf_max(vf_abs(r), vf_all(1e-6f)), r);
    const vf half = vf_max(0.5f * span, vf_all(1e-6f)), middle = vf_cosine(centre);
    const vf sine = vf_sine(half), cosine = vf_cosine(half), gap = middle - r * cosine;

    /* The step of A is the angle between 1 - k P at the two ends. */
    const vf rest = 1.0f - r * middle * cosine;
    const vf step = vf_angle(2.0f * r * sine * gap, rest - r * (cosine * gap + r * sine * sine));
    const vf slope = step / (2.0f * half * r), scale = 1.0f / (1.0f - r * r);
    return (struct comb_means){(1.0f + 2.0f * r * slope) * scale,
                               (r + (1.0f + r * r) * slope) * scale};
}
