/* Solves a delay-free loop of saturators: in = open + gain * saturate(in). */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/math/saturate.h"
#include "dsp/unit.h"

struct saturator_loop {
    const struct circuit_saturator *saturators; /* the first says how many there are */
    vf open[CIRCUIT_MAX_SATURATORS];
    vf gain[CIRCUIT_MAX_SATURATORS * CIRCUIT_MAX_SATURATORS]; /* row by row, with no gaps */
};

INLINE enum saturator curve_of(const struct circuit_saturator *saturator) {
    return (enum saturator)(saturator->shape - OP_TANH);
}

#define circuit_solve_loop ISA_NAME(circuit_solve_loop)

/* `in` holds the last sample's solution, from which this one continues. */
void circuit_solve_loop(const struct saturator_loop *loop, vf *in, vf *out);
