/* A loop that rings would carry a disturbance past the end of a crossfade. So behind a switch it
 * starts empty, and its input is faded in while the graph fades the old loop out. */
#pragma once

#include "dsp/kernel/fade.h"
#include "dsp/unit.h"

INLINE int fresh_start_frames(const struct unit_setup *setup) {
    return (int)(0.008f * setup->rate);
}

/* Points `in` at the block's input, faded in. `room` has a chunk for each channel, and `left` is
 * the count of frames that the fade has to go. */
INLINE void fresh_start_fade(int *left, const struct block *block, float *room, const float **in) {
    const int length = fresh_start_frames(block->setup);
    for (int c = 0; c < block->setup->channels; c++, room += DSP_CHUNK) {
        for (int i = 0; i < block->frames; i += LANES)
            vf_store(room + i, vf_load(block->in[c] + i) * fade_gain(*left, length, i));
        in[c] = room;
    }
    *left = *left > block->frames ? *left - block->frames : 0;
}
