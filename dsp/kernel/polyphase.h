/* The half-band lowpass of minimum-phase oversampling, an elliptic filter of order 13 that is the
 * mean of two allpasses:
 *
 *     H(z) = (A0(z^2) + A1(z^2) / z) / 2
 *
 * Each branch runs at the lower rate, as three sections in series:
 *
 *     y[n] = a (x[n] - y[n-1]) + x[n-1]
 *
 * H passes up to 5/12 of the lower rate, and is 96 dB down from 7/12. A round trip through it is
 * exactly A0(z) A1(z), so a path beside it is kept in phase by that allpass alone. */
#pragma once

#include "dsp/math/vector.h"

enum { POLYPHASE_SECTIONS = 3 };

/* That of A0 A1 in the bass, in frames: the sum of (1 - a) / (1 + a). */
#define POLYPHASE_DELAY 2.687f

/* A0 and A1, with channels in the lanes. Each has its last input, then each section's output. */
struct polyphase {
    vf past[2][POLYPHASE_SECTIONS + 1];
};

/* Makes a branch be as if it had always had `x`. */
INLINE void polyphase_hold(struct polyphase *state, int branch, vf x) {
    for (int i = 0; i <= POLYPHASE_SECTIONS; i++)
        state->past[branch][i] = x;
}

INLINE vf polyphase_tick(struct polyphase *state, int branch, vf x) {
    static const float a[2][POLYPHASE_SECTIONS] = {{0.0441819091f, 0.330744162f, 0.702052852f},
                                                   {0.16418886f, 0.515086943f, 0.894889642f}};
    vf *past = state->past[branch];
    UNROLL for (int i = 0; i < POLYPHASE_SECTIONS; i++) {
        const vf y = a[branch][i] * (x - past[i + 1]) + past[i];
        past[i] = x;
        x = y;
    }
    return past[POLYPHASE_SECTIONS] = x;
}
