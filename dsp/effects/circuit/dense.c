/* With no saturator and no delay, the recursion of general.c is a state-space filter:
 *
 *     s[n + 1] = s[n] + A s[n] + B x[n]
 *     y[n]     = C s[n] + D x[n]
 *
 * The loop is compiled for each small size, so that the states stay in registers. */
#include "dsp/effects/circuit/run.h"

/* In two halves, which shortens the path from one sample to the next. */
INLINE vf sum_row(const struct run *run, enum motion motion, int size, int row, int frame,
                  const vf *state, vf in) {
    const int term = row * (size + 1);
    vf halves[2] = {run_weight(run, motion, term, frame) * in, vf_all(0)};
    UNROLL for (int i = 0; i < size; i++) {
        halves[i & 1] += run_weight(run, motion, term + 1 + i, frame) * state[i];
    }
    return halves[0] + halves[1];
}

INLINE void run_sized(struct run run, enum motion motion, int size, int first, int frames) {
    vf state[CIRCUIT_MAX_DENSE], change[CIRCUIT_MAX_DENSE];
    UNROLL for (int i = 0; i < size; i++) {
        state[i] = run.states[i];
    }
    for (int frame = 0; frame < frames; frame++) {
        const vf in = run.samples[first + frame];
        UNROLL for (int i = 0; i < size; i++) {
            change[i] = sum_row(&run, motion, size, i, frame, state, in);
        }
        run.samples[first + frame] = sum_row(&run, motion, size, size, frame, state, in);
        UNROLL for (int i = 0; i < size; i++) {
            state[i] += change[i];
        }
    }
    UNROLL for (int i = 0; i < size; i++) {
        run.states[i] = state[i];
    }
}

#define SIZES(X) X(0) X(1) X(2) X(3) X(4) X(5) X(6) X(7) X(8)

#define DEFINE_SIZE(size)                                                                          \
    static void run_##size(const struct run *run, int first, int frames) {                         \
        if (run->motion == MOTION_STILL)                                                           \
            run_sized(*run, MOTION_STILL, size, first, frames);                                    \
        else if (run->motion == MOTION_SHARED)                                                     \
            run_sized(*run, MOTION_SHARED, size, first, frames);                                   \
        else                                                                                       \
            run_sized(*run, MOTION_WIDE, size, first, frames);                                     \
    }
SIZES(DEFINE_SIZE)

#define NAME_SIZE(size) run_##size,
static void (*const by_size[])(const struct run *, int, int) = {SIZES(NAME_SIZE)};
_Static_assert(COUNT_OF(by_size) == CIRCUIT_MAX_DENSE + 1, "a loop for each size");

void circuit_run_dense(const struct run *run, int first, int frames) {
    by_size[run->program->integrators](run, first, frames);
}
