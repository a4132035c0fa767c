/* A diagram as the linear equations of one sample. Saturators and delays are cut open: their
 * outputs count as known, beside `in` and the integrators' states. */
#pragma once

#include "dsp/circuit/diagram.h"

/* The unknowns are the signals, then the input and the output of each element. A row holds one
 * formula for each unknown and then one for each source, and says that their weighted sum is 0. */
struct equations {
    struct diagram *diagram;
    int unknowns, columns;
    int *cells;
    int gain[CIRCUIT_MAX_ELEMENTS]; /* an integrator's state grows by gain * input + leak * state */
    int leak;
    int samples[CIRCUIT_MAX_ELEMENTS]; /* a delay's length */
};

/* False after errors. */
bool equations_build(struct equations *equations, struct diagram *diagram);

static inline int *equations_row(const struct equations *equations, int unknown) {
    return equations->cells + unknown * equations->columns;
}

static inline int element_input(const struct diagram *diagram, int element) {
    return diagram->signal_count + 2 * element;
}

static inline int element_output(const struct diagram *diagram, int element) {
    return element_input(diagram, element) + 1;
}
