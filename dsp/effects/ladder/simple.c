/* The ladders whose stages are linear, with at most one saturator, at the feedback point.
 *
 * Each stage's output is then what it would be with that point at zero, plus a multiple of the
 * point, and the loop is one equation: point + LOOP_GAIN * saturate(point) = open. Working out the
 * first part on the side leaves four multiply-adds on the path from one sample to the next. */
#include "dsp/effects/ladder/models.h"

/* With G the share of its input that a stage passes at once: */
enum {
    SHARE = LOOP_COEFS,      /* G */
    SHARE_SQUARED,           /* G^2 */
    HANDED_ON,               /* 2 G (1 - G) */
    REACH,                   /* 2 G, 2 G^2, 2 G^3, 2 G^4 */
    WEIGHT = REACH + STAGES, /* FEEDBACK (1 - G) */
    LOOP_GAIN,               /* FEEDBACK G^4 */
    LINEAR_GAIN,             /* 1 / (1 + LOOP_GAIN) */
    COEFS,
};

enum shaper { NO_SHAPER, SOLVED_TANH, SOLVED_HYPERBOLIC, SOLVED_PARABOLIC, UNSOLVED_TANH };

/* All but `ladder` are constants wherever this is made, so each variant gets a loop of its own. */
struct variant {
    const struct ladder *ladder;
    enum shaper shaper;
    bool highpass;
};

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct variant *variant = context;
    vf resonance = cursor_read(at, RESONANCE);
    if (variant->shaper == NO_SHAPER)
        resonance = vf_min(resonance, vf_all(LINEAR_MAX_RESONANCE));
    if (variant->highpass)
        loop_design(at, variant->ladder->rate, LADDER_THRESHOLD * resonance, coef);
    else
        loop_design_plain(at, LADDER_THRESHOLD * resonance, coef);

    const vf share = stage_share(cursor_read(at, CUTOFF), variant->ladder->rate);
    const vf squared = share * share;
    coef[SHARE] = share;
    coef[SHARE_SQUARED] = squared;
    coef[REACH] = 2.0f * share;
    coef[REACH + 1] = 2.0f * squared;
    coef[REACH + 2] = coef[REACH] * squared;
    coef[REACH + 3] = coef[REACH + 1] * squared;
    coef[HANDED_ON] = coef[REACH] * (1.0f - share);
    coef[WEIGHT] = coef[FEEDBACK] * (1.0f - share);
    coef[LOOP_GAIN] = coef[FEEDBACK] * (squared * squared);
    coef[LINEAR_GAIN] = 1.0f / (1.0f + coef[LOOP_GAIN]);

    /* With the linear solution folded in, `open` is that solution itself. */
    if (variant->shaper == NO_SHAPER || variant->shaper == UNSOLVED_TANH) {
        coef[INPUT] *= coef[LINEAR_GAIN];
        coef[RELIEF] *= coef[LINEAR_GAIN];
        coef[WEIGHT] *= coef[LINEAR_GAIN];
    }
}

INLINE vf feedback_point(enum shaper shaper, const vf *coef, vf open) {
    switch (shaper) {
    case NO_SHAPER:
        return model_within_headroom(open);
    case SOLVED_TANH:
        return solve_tanh(open, coef[LOOP_GAIN], coef[LINEAR_GAIN]).out;
    case SOLVED_HYPERBOLIC:
        return solve_hyperbolic(open, coef[LOOP_GAIN]).out;
    case SOLVED_PARABOLIC:
        return solve_parabolic(open, coef[LOOP_GAIN]).out;
    default:
        return vf_tanh(open);
    }
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    const struct variant *variant = context;

    /* Each stage's output with the feedback point at zero, over 1 - G. */
    vf sums[STAGES] = {state[0], state[1] + coef[SHARE] * state[0]};
    sums[2] = state[2] + coef[SHARE] * sums[1];
    sums[3] = (state[3] + coef[SHARE] * state[2]) + coef[SHARE_SQUARED] * sums[1];

    /* The late product is written first, since that is the one that a compiler fuses. */
    const vf fed_back = coef[WEIGHT] * sums[3];
    vf input = coef[INPUT] * in;
    if (variant->highpass)
        input = loop_input(coef, state, in);
    const vf point = feedback_point(variant->shaper, coef, input - fed_back);

    vf stages[STAGES];
    UNROLL for (int i = 0; i < STAGES; i++) {
        /* Not (1 - 2 G) * state: at a low cutoff, a float so near 1 could not hold the tuning. */
        vf next = state[i] - coef[REACH] * state[i];
        if (i > 0)
            next += coef[HANDED_ON] * sums[i - 1];
        next += coef[REACH + i] * point;
        stages[i] = 0.5f * (state[i] + next);
        state[i] = next;
    }
    if (variant->highpass)
        loop_advance(coef, state, stages[STAGES - 1]);
    return ladder_mix(variant->ladder, point, stages);
}

INLINE void run(struct variant variant, const struct block *block, struct model_state state) {
    const int states = variant.highpass ? LOOP_STATES : STAGES;
    if (variant.shaper == NO_SHAPER)
        model_run_linear((struct recursion){LOOP_GAIN, states, design, tick, true}, &variant, block,
                         state);
    else
        model_run_oversampled((struct recursion){COEFS, states, design, tick}, &variant, block,
                              state);
}

void ladder_linear(const struct ladder *ladder, const struct block *block,
                   struct model_state state) {
    if (loop_has_highpass(block, state))
        run((struct variant){ladder, NO_SHAPER, true}, block, state);
    else
        run((struct variant){ladder, NO_SHAPER, false}, block, state);
}

void ladder_tanh(const struct ladder *ladder, const struct block *block, struct model_state state) {
    if (loop_has_highpass(block, state))
        run((struct variant){ladder, SOLVED_TANH, true}, block, state);
    else
        run((struct variant){ladder, SOLVED_TANH, false}, block, state);
}

void ladder_hyperbolic(const struct ladder *ladder, const struct block *block,
                       struct model_state state) {
    run((struct variant){ladder, SOLVED_HYPERBOLIC, true}, block, state);
}

void ladder_parabolic(const struct ladder *ladder, const struct block *block,
                      struct model_state state) {
    run((struct variant){ladder, SOLVED_PARABOLIC, true}, block, state);
}

void ladder_cheap(const struct ladder *ladder, const struct block *block,
                  struct model_state state) {
    run((struct variant){ladder, UNSOLVED_TANH, true}, block, state);
}
