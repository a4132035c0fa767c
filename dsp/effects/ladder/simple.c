/* The ladders whose stages are linear, with at most one saturator, at the feedback point.
 *
 * The last stage's output is then share^4 times that point plus a weighted sum of the states, and
 * the loop is one equation: point + LOOP_GAIN * saturate(point) = open. */
#include "dsp/effects/ladder/ladder.h"

enum {
    SHARE = LOOP_COEFS,
    TWICE_SHARE,
    WEIGHTS, /* of each stage's state in `open` */
    LOOP_GAIN = WEIGHTS + STAGES,
    LINEAR_GAIN, /* 1 / (1 + LOOP_GAIN) */
    COEFS,
};

INLINE void design_for(const struct ladder *ladder, struct cursor at, vf resonance, vf *coef) {
    loop_design(at, ladder->rate, LADDER_THRESHOLD * resonance, coef);
    const vf share = stage_share(cursor_read(at, CUTOFF), ladder->rate);
    coef[SHARE] = share;
    coef[TWICE_SHARE] = 2.0f * share;

    vf reach = coef[FEEDBACK];
    UNROLL for (int i = STAGES - 1; i >= 0; i--) {
        coef[WEIGHTS + i] = reach * (1.0f - share);
        reach *= share;
    }
    coef[LOOP_GAIN] = reach;
    coef[LINEAR_GAIN] = 1.0f / (1.0f + reach);
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    design_for(context, at, cursor_read(at, RESONANCE), coef);
}

/* The loop's solution is folded into the weights, so that `open` is the feedback point itself. */
INLINE void design_linear(const void *context, struct cursor at, vf *coef) {
    design_for(context, at, vf_min(cursor_read(at, RESONANCE), vf_all(LINEAR_MAX_RESONANCE)), coef);
    coef[INPUT] *= coef[LINEAR_GAIN];
    coef[RELIEF] *= coef[LINEAR_GAIN];
    UNROLL for (int i = 0; i < STAGES; i++) {
        coef[WEIGHTS + i] *= coef[LINEAR_GAIN];
    }
}

/* The states are summed in the order that the last sample finished them. */
INLINE vf open_loop(const vf *coef, const vf *state, vf in) {
    vf open = coef[INPUT] * in;
    UNROLL for (int i = 0; i < STAGES; i++) {
        open -= coef[WEIGHTS + i] * state[i];
    }
    return open + coef[RELIEF] * state[HIGHPASS_STATE];
}

INLINE vf advance(const struct ladder *ladder, const vf *coef, vf *state, vf feedback_point) {
    vf stages[STAGES];
    stages_advance(coef[SHARE], coef[TWICE_SHARE], state, feedback_point, stages);
    loop_advance(coef, state, stages[STAGES - 1]);
    return ladder_mix(ladder, feedback_point, stages);
}

INLINE vf tick_linear(const void *context, const vf *coef, vf *state, vf in) {
    return advance(context, coef, state, model_within_headroom(open_loop(coef, state, in)));
}

INLINE vf tick_tanh(const void *context, const vf *coef, vf *state, vf in) {
    const vf open = open_loop(coef, state, in);
    return advance(context, coef, state, solve_tanh(open, coef[LOOP_GAIN], coef[LINEAR_GAIN]).out);
}

INLINE vf tick_hyperbolic(const void *context, const vf *coef, vf *state, vf in) {
    const vf open = open_loop(coef, state, in);
    return advance(context, coef, state, solve_hyperbolic(open, coef[LOOP_GAIN]).out);
}

INLINE vf tick_parabolic(const void *context, const vf *coef, vf *state, vf in) {
    const vf open = open_loop(coef, state, in);
    return advance(context, coef, state, solve_parabolic(open, coef[LOOP_GAIN]).out);
}

INLINE vf tick_cheap(const void *context, const vf *coef, vf *state, vf in) {
    return advance(context, coef, state, vf_tanh(open_loop(coef, state, in) * coef[LINEAR_GAIN]));
}

void ladder_linear(const struct ladder *ladder, const struct block *block,
                   struct model_state state) {
    model_run_linear((struct recursion){LOOP_GAIN, LOOP_STATES, design_linear, tick_linear}, ladder,
                     block, state);
}

void ladder_tanh(const struct ladder *ladder, const struct block *block, struct model_state state) {
    model_run_oversampled((struct recursion){COEFS, LOOP_STATES, design, tick_tanh}, ladder, block,
                          state);
}

void ladder_hyperbolic(const struct ladder *ladder, const struct block *block,
                       struct model_state state) {
    model_run_oversampled((struct recursion){COEFS, LOOP_STATES, design, tick_hyperbolic}, ladder,
                          block, state);
}

void ladder_parabolic(const struct ladder *ladder, const struct block *block,
                      struct model_state state) {
    model_run_oversampled((struct recursion){COEFS, LOOP_STATES, design, tick_parabolic}, ladder,
                          block, state);
}

void ladder_cheap(const struct ladder *ladder, const struct block *block,
                  struct model_state state) {
    model_run_oversampled((struct recursion){COEFS, LOOP_STATES, design, tick_cheap}, ladder, block,
                          state);
}
