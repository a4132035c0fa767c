/* Runs a circuit's program sample by sample, with channels in the lanes. */
#pragma once

#include "dsp/effects/circuit/design.h"
#include "dsp/effects/circuit/noise.h"

/* One group of channels, through one chunk. */
struct run {
    struct noise_gate noise; /* its state is NULL in a circuit that gets none */
    const struct circuit_program *program;
    const float *weights;    /* while still: one for each term */
    const union tile *tiles; /* otherwise: one for each op */
    vf *samples;             /* the input, replaced by the output */
    vf *states;              /* each integrator's, then each saturator's last input */
    struct circuit_delays *delays;
    enum motion motion;
    int first_channel, channels;
};

#define circuit_run_dense ISA_NAME(circuit_run_dense)
#define circuit_run_general ISA_NAME(circuit_run_general)

/* Both take `frames` frames from `first` on. While parameters move, those are the tiles' frames. */
void circuit_run_dense(const struct run *run, int first, int frames);
void circuit_run_general(const struct run *run, int first, int frames);

/* The weight of a term, at a frame counted from the tiles' first. */
INLINE vf run_weight(const struct run *run, enum motion motion, int term, int frame) {
    if (motion == MOTION_STILL)
        return vf_all(run->weights[term]);
    const union tile *tile = &run->tiles[circuit_terms(run->program)[term].weight];
    return motion == MOTION_SHARED ? vf_all(tile->floats[frame]) : tile->vectors[frame];
}
