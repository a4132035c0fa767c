/* The flanger's read heads: where they are in a chunk, and their taps in a tile. */
#pragma once

#include "dsp/kernel/models.h"
#include "dsp/kernel/sweep.h"
#include "dsp/math/delay_line.h"

enum { THROUGH_ZERO = SWEEP_PARAMS, VOICES, AUTO_GAIN };
enum { MAX_VOICES = 4 };
#define LONGEST_MS 80.0f /* where a deep sweep stops */

/* LANES frames of one channel. `dry` and `wet` start as their share of a past that the line does
 * not hold. */
struct flanger_tile {
    vf x, k;
    vf dry, wet;
};

/* One chunk's settings. The dry path's delay follows the voices'. */
struct flanger {
    const struct block *block;
    struct param_buffer delays[MAX_VOICES + 1];
    float per_ms, sign;
    int size, voices;
    bool through_zero;
};

/* An origin may have written a chunk more than its copy has read. */
INLINE int size_at(float rate) {
    return line_size(LONGEST_MS / 1000 * rate + DSP_CHUNK);
}

INLINE void open_flanger(struct flanger *flanger, struct oscillator *oscillator,
                         const struct block *block) {
    flanger->block = block;
    flanger->per_ms = block->setup->rate / 1000;
    flanger->sign = block_choice(block, INVERT) ? -1.0f : 1.0f;
    flanger->size = size_at(block->setup->rate);
    flanger->voices = block_choice(block, VOICES);
    flanger->through_zero = block_choice(block, THROUGH_ZERO);
    sweep_run(oscillator, block, flanger->voices, flanger->delays);
    flanger->delays[flanger->voices] = block->params[CENTRE];
}

/* How one tile reads a line, for each delay. */
struct reading {
    struct line_taps taps[MAX_VOICES + 1];
    struct line_starts starts[MAX_VOICES + 1];
};

/* Returns whether step_tile() will do. */
INLINE bool design(struct reading *reading, const struct flanger *flanger, struct line_head head,
                   int delays, int channel, int frame) {
    bool whole_tile = true;
    for (int v = 0; v < delays; v++) {
        const vf ms = buffer_load(&flanger->delays[v], channel, frame);
        line_design(&reading->taps[v],
                    vf_clamp(ms * flanger->per_ms, LINE_SHORTEST, LONGEST_MS * flanger->per_ms));
        reading->starts[v] = line_locate(head, flanger->size, &reading->taps[v]);
        whole_tile &= line_can_read_lanes(&reading->taps[v]);
    }
    return whole_tile;
}
