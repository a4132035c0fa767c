/* Computes a circuit's weights from its parameters. Each op is done for many frames at once, which
 * spreads the cost of interpreting it. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/math/vector.h"
#include "dsp/unit.h"

enum { TILE_VECTORS = 4 };

/* One op's results for a run of frames. With MOTION_WIDE each vector is a frame, with channels in
 * the lanes; otherwise each float is a frame. */
union tile {
    vf vectors[TILE_VECTORS];
    float floats[TILE_VECTORS * LANES];
};

INLINE int tile_frames(enum motion motion) {
    return motion == MOTION_WIDE ? TILE_VECTORS : TILE_VECTORS * LANES;
}

struct design {
    const struct circuit_program *program;
    const struct block *block;
    union tile *tiles; /* one for each op */
    float rate;
    uint32_t moving; /* param_bit() of each parameter that moves */
    int first_channel, channels;
};

#define circuit_design ISA_NAME(circuit_design)

/* Fills the tiles for the frames from `frame` on, and returns whether a loop was held. After
 * frame 0, it only redoes what depends on a moving parameter. */
bool circuit_design(const struct design *design, int frame);
