/* Solves a ladder that has a tanh at the feedback point and one in each stage, all five at once.
 * The unknowns are the stages' steps v_i = y_i - s_i. Each tanh has an argument p + m, where p
 * is what it would be with every step zero, and m is linear in the steps. From the last sample's
 * steps, Newton's method repeats:
 *
 *     q = p + m
 *     slope = 1 - tanh^2 q,   value = tanh q + slope (p - q)
 *     solve the linear ladder in which tanh(p + m) is value + slope m, for new steps
 *
 * until no tangent is off by 1e-5. Below, p is `resting`, m is `moves`, and q is `points`. */
#pragma once

#include "dsp/effects/ladder/loop.h"

enum { CURVES = STAGES + 1 };

/* The last sample's steps are kept, as the first guess for the next. */
enum { LAST_STEPS = LOOP_STATES, NEWTON_STATES = LAST_STEPS + STAGES };

/* A tanh, taken as value + slope * (how far the steps move its argument). */
struct tanh_tangent {
    vf value, slope;
};

struct ladder_topology {
    /* The stages' own tanh arguments, given their outputs. It must be linear. */
    void (*arguments)(const vf *stages, vf *arguments);
    void (*solve)(const vf *coef, const struct tanh_tangent *tangents, vf *steps);
};

struct ladder_solution {
    vf stages[STAGES];
    vf curves[CURVES]; /* the output of each tanh */
};

/* The end of a solve(), once each step is known to be own + link * (the step before), with the
 * feedback point's move, -k v4, before the first. It overwrites both. */
INLINE void loop_close(const vf *coef, vf *own, vf *link, vf *steps) {
    UNROLL for (int i = 1; i < STAGES; i++) {
        own[i] += link[i] * own[i - 1];
        link[i] *= link[i - 1];
    }
    const vf fall = coef[FEEDBACK] * own[STAGES - 1] / (1.0f + coef[FEEDBACK] * link[STAGES - 1]);
    UNROLL for (int i = 0; i < STAGES; i++) {
        steps[i] = own[i] - link[i] * fall;
    }
}

INLINE void tanh_arguments(struct ladder_topology topology, const vf *coef, vf input,
                           const vf *stages, vf *arguments) {
    arguments[0] = input - coef[FEEDBACK] * stages[STAGES - 1];
    topology.arguments(stages, arguments + 1);
}

/* The lanes where a tangent is off by 1e-5 or more at the argument that it led to. */
INLINE vi tangent_is_off(vf point, vf height, vf argument) {
    const vf distance = vf_abs(argument - point);
    return distance * distance * (vf_abs(height) + distance) > 1e-5f;
}

INLINE struct ladder_solution newton_advance(struct ladder_topology topology, const vf *coef,
                                             vf *state, vf in) {
    enum { MAX_ROUNDS = 24 };
    vf *steps = state + LAST_STEPS;
    vf resting[CURVES], moves[CURVES], points[CURVES], heights[CURVES];
    struct tanh_tangent tangents[CURVES];

    tanh_arguments(topology, coef, loop_input(coef, state, in), state, resting);
    tanh_arguments(topology, coef, vf_all(0), steps, moves);
    UNROLL for (int i = 0; i < CURVES; i++) {
        points[i] = resting[i] + moves[i];
    }
    for (int round = 0; round < MAX_ROUNDS; round++) {
        UNROLL for (int i = 0; i < CURVES; i++) {
            heights[i] = vf_tanh(points[i]);
            const vf slope = 1.0f - heights[i] * heights[i];
            tangents[i] =
                (struct tanh_tangent){heights[i] + slope * (resting[i] - points[i]), slope};
        }
        topology.solve(coef, tangents, steps);
        tanh_arguments(topology, coef, vf_all(0), steps, moves);

        vi off = {0};
        UNROLL for (int i = 0; i < CURVES; i++) {
            off |= tangent_is_off(points[i], heights[i], resting[i] + moves[i]);
        }
        if (!vi_any(off))
            break;
        /* A lane that is solved waits, so that no channel's result depends on another's. */
        UNROLL for (int i = 0; i < CURVES; i++) {
            points[i] =
                vf_select(off, saturator_next_point(points[i], resting[i] + moves[i]), points[i]);
        }
    }

    struct ladder_solution solution;
    UNROLL for (int i = 0; i < CURVES; i++) {
        solution.curves[i] = tangents[i].value + tangents[i].slope * moves[i];
    }
    UNROLL for (int i = 0; i < STAGES; i++) {
        solution.stages[i] = state[i] + steps[i];
        state[i] += 2.0f * steps[i];
    }
    loop_advance(coef, state, solution.stages[STAGES - 1]);
    return solution;
}
