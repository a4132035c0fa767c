/* The highest point of a signal between one sample and the next. With sinc(t) under a Kaiser window
 * that ends at +-L written S_L(t), it is the largest magnitude of
 *
 *     half[n]   = sum over m of x[m] S_L(n + 1/2 - m)
 *     z         = x[0], half[0], x[1], half[1], ...
 *     z(j + f)  = sum over m of z[m] S_4(j + f - m),   j = 2n, 2n + 1,   f = 0, 1/4, 1/2, 3/4
 *
 * Near Nyquist the answer depends on L, and either way round. So it is taken twice: with a short
 * filter, as converters and resamplers have, and with a long one that is close to the ideal.
 *
 * The ideal sinc falls off as 1/t, so no lookahead sees all of it. What the long filter misses lies
 * within 3% of Nyquist, and the amplitude of that band is measured too:
 *
 *     nyquist[n] = |the mean of (-1)^m x[m] under the long window|
 */
#pragma once

#include <math.h>

#include "dsp/bounds.h"
#include "dsp/math/fast.h"

enum {
    PEAK_LONG = 64, /* taps on each side */
    PEAK_SHORT = 10,
    PEAK_FINE = 4,
    PEAK_AHEAD = PEAK_LONG + PEAK_FINE / 2, /* frames that it reads after the one it judges */
    PEAK_SPAN = 2 * PEAK_AHEAD - 1,         /* and on both sides */
    PEAK_WINDOW = PEAK_SPAN + DSP_CHUNK + 2 * DSP_MAX_LANES,
};

/* N samples that alternate between +A and -A peak at about (2 + ln N) A / pi, of which the long
 * filter sees less than half. This covers two seconds of them. */
#define PEAK_OF_NYQUIST 4.4f

/* No peak is found that is more than this many times the largest sample. */
#define PEAK_BOUND 4.5f

/* The symmetric ones hold one side, from the middle outwards. */
struct peak_filters {
    float long_half[PEAK_LONG], short_half[PEAK_SHORT], nyquist[PEAK_LONG];
    float quarter[2 * PEAK_FINE], middle[PEAK_FINE];
};

/* Unscaled, for |x| <= 1, with a beta of 5. */
static inline double kaiser(double x) {
    double sum = 1, term = 1;
    for (int k = 1; k < 16; k++)
        sum += term *= 6.25 * (1 - x * x) / (k * k);
    return sum;
}

/* S_side(first), S_side(first + 1) and so on, scaled to add up to `sum`. */
static inline void windowed_sinc(float *taps, int count, double first, int side, double sum) {
    double exact[PEAK_LONG], total = 0;
    for (int k = 0; k < count; k++)
        total += exact[k] = sin(PI * (first + k)) / (first + k) * kaiser((first + k) / side);
    for (int k = 0; k < count; k++)
        taps[k] = (float)(exact[k] * sum / total);
}

static inline void peak_design(struct peak_filters *filters) {
    windowed_sinc(filters->long_half, PEAK_LONG, 0.5, PEAK_LONG, 0.5);
    windowed_sinc(filters->short_half, PEAK_SHORT, 0.5, PEAK_SHORT, 0.5);
    windowed_sinc(filters->middle, PEAK_FINE, 0.5, PEAK_FINE, 0.5);
    windowed_sinc(filters->quarter, 2 * PEAK_FINE, 0.75 - PEAK_FINE, PEAK_FINE, 1);
    double total = 0;
    for (int k = 0; k < PEAK_LONG; k++)
        total += 2 * kaiser((k + 0.5) / PEAK_LONG);
    for (int k = 0; k < PEAK_LONG; k++)
        filters->nyquist[k] = (float)((k % 2 ? -1 : 1) * kaiser((k + 0.5) / PEAK_LONG) / total);
}

/* From z[PEAK_FINE - 1] up to z[PEAK_FINE]. */
INLINE vf peak_between(const struct peak_filters *filters, const vf *z) {
    vf early = vf_all(0), middle = vf_all(0), late = vf_all(0);
    UNROLL for (int k = 0; k < 2 * PEAK_FINE; k++) {
        early += filters->quarter[k] * z[k];
        late += filters->quarter[k] * z[2 * PEAK_FINE - 1 - k];
    }
    UNROLL for (int k = 0; k < PEAK_FINE; k++) {
        middle += filters->middle[k] * (z[PEAK_FINE - 1 - k] + z[PEAK_FINE + k]);
    }
    return vf_max(vf_max(vf_abs(z[PEAK_FINE - 1]), vf_abs(early)),
                  vf_max(vf_abs(middle), vf_abs(late)));
}

/* Both start PEAK_FINE / 2 frames before those that are judged. */
INLINE vf peak_of_tile(const struct peak_filters *filters, const float *x, const float *half) {
    vf z[2 * PEAK_FINE + 1];
    UNROLL for (int k = 0; k < COUNT_OF(z); k++) {
        z[k] = vf_load((k % 2 ? x : half) + (k + 1) / 2);
    }
    return vf_max(peak_between(filters, z), peak_between(filters, z + 1));
}

/* Raises `peak` and `nyquist` to one channel's, for the frames from window[PEAK_AHEAD - 1] on. */
static inline void peak_find(const struct peak_filters *filters, const float *window, int frames,
                             float *peak, float *nyquist) {
    enum { ROOM = DSP_CHUNK + 2 * LANES };
    _Alignas(DSP_ALIGN) float long_half[ROOM], short_half[ROOM], band[ROOM];
    const float *x = window + PEAK_LONG - 1;
    for (int i = 0; i < frames + PEAK_FINE + LANES - 1; i += LANES) {
        vf longer[2] = {0}, alternating[2] = {0}, shorter = vf_all(0);
        for (int pair = PEAK_LONG - 2; pair >= 0; pair -= 2) {
            UNROLL for (int k = 0; k < 2; k++) {
                const vf before = vf_load(x + i - pair - k), after = vf_load(x + i + 1 + pair + k);
                longer[k] += filters->long_half[pair + k] * (before + after);
                alternating[k] += filters->nyquist[pair + k] * (before - after);
            }
        }
        UNROLL for (int k = 0; k < PEAK_SHORT; k++) {
            shorter += filters->short_half[k] * (vf_load(x + i - k) + vf_load(x + i + 1 + k));
        }
        vf_store(long_half + i, longer[0] + longer[1]);
        vf_store(short_half + i, shorter);
        vf_store(band + i, vf_abs(alternating[0] + alternating[1]));
    }
    for (int i = 0; i < frames; i += LANES) {
        const vf level = vf_load(band + i + PEAK_FINE / 2);
        const vf found = vf_max(peak_of_tile(filters, x + i, long_half + i),
                                peak_of_tile(filters, x + i, short_half + i));
        vf_store(peak + i, vf_max(vf_max(found, PEAK_OF_NYQUIST * level), vf_load(peak + i)));
        vf_store(nyquist + i, vf_max(level, vf_load(nyquist + i)));
    }
}
