/* A crossfade of `length` frames, with `left` to go, over LANES frames from `frame` on. */
#pragma once

#include "dsp/math/vector.h"

/* The share of it that is left after each frame. */
INLINE vf share_left(int left, int length, int frame) {
    const vi after = left - 1 - frame - (vi){LANE_INDICES};
    return vf_max(vf_from_int(after), vf_all(0)) * (1.0f / (float)length);
}

/* It rises from 0 to 1, with no slope and no bend at either end. */
INLINE vf fade_gain(int left, int length, int frame) {
    const vf u = share_left(left, length, frame), t = 1.0f - u;
    /* Each half is taken from its own end, where it is exact. */
    const vf near = vf_min(u, t);
    const vf rise = near * near * near * (10.0f + near * (6.0f * near - 15.0f));
    return vf_select(t < u, rise, 1.0f - rise);
}
