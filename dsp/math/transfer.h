/* From a transfer function's coefficients to two-pole sections. Not for the audio thread.
 *
 * Everything is in the s plane. A digital filter gets there by the inverse bilinear transform
 * s = (z - 1) / (z + 1), which spreads out the roots that crowd around z = 1. */
#pragma once

#include "dsp/math/roots.h"

enum { TRANSFER_MAX_ORDER = ROOTS_MAX_DEGREE, TRANSFER_MAX_SECTIONS = TRANSFER_MAX_ORDER / 2 };

struct coefficients {
    int count; /* at least one, and not all zero */
    double value[TRANSFER_MAX_ORDER + 1];
};

/* gain * product(s - zero) / product(s - pole). */
struct transfer {
    double gain;
    struct roots zeros, poles;
};

#define TRANSFER_UNITY ((struct transfer){.gain = 1})

enum transfer_fault {
    TRANSFER_FINE,
    TRANSFER_UNSTABLE,  /* a pole is on or beyond the edge */
    TRANSFER_IMPRECISE, /* the roots cannot be found well enough to give the response */
    TRANSFER_TOO_LONG,  /* the product passes TRANSFER_MAX_ORDER */
};

/* Multiplies by b / a, which are in falling powers of s if `analog`, else in rising powers of 1/z
 * with a[0] not zero. On TRANSFER_UNSTABLE, `*pole` is the worst one, in the plane of b and a. */
enum transfer_fault transfer_multiply(struct transfer *transfer, const struct coefficients *b,
                                      const struct coefficients *a, bool analog,
                                      double complex *pole);

/* How many roots there are, with both of each pair. */
int transfer_order(const struct roots *roots);

/* The largest gain on the frequency axis, to within a few dB. */
double transfer_peak(const struct transfer *transfer);

/* (high * x^2 + band * x + low) / (x^2 + damping * x + 1), with x = s / tuning. */
struct transfer_section {
    double tuning, damping;
    double high, band, low;
};

/* There are no more zeros than poles. Returns how many sections it wrote: at least one. */
int transfer_sections(const struct transfer *transfer, struct transfer_section *sections);
