/* Whether the loop of loop.h is past its threshold of oscillation. */
#pragma once

#include "dsp/effects/ladder/loop.h"

/* A model on small signals, from its feedback point to what it feeds back, as a ratio of two
 * polynomials in rising powers of s = (1 - 1/z) / (1 + 1/z) / unit. */
struct open_loop {
    double numerator[STAGES + 1], denominator[STAGES + 1];
    double unit;
    double threshold; /* K at a resonance of 1 */
};

/* No model sings at a resonance of 1 or less, whatever its highpass. */
INLINE bool loop_may_sing(struct cursor at, int lane) {
    return cursor_read(at, RESONANCE)[lane] > 1;
}

#define loop_onset ISA_NAME(loop_onset)

/* `boosts` is 1 if compensation scales the input, else 0. */
struct onset loop_onset(const struct open_loop *loop, float rate, float boosts, struct cursor at,
                        int lane);
