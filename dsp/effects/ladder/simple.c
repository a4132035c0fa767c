/* The ladders whose stages are linear, with at most one saturator f, at the feedback point
 * (Zavalishin, "The Art of VA Filter Design", sections 4.2 and 4.5). x and k are from loop.h, and
 * G = g / (1 + g) with g = tan(pi * cutoff / rate); the book's G is our G^4.
 *
 *     S = (1 - G) (G^3 s1 + G^2 s2 + G s3 + s4)
 *     u + k G^4 f(u) = x - kS,  solved for u
 *     y0 = f(u)
 *     for i = 1 to 4:   v = G (y_{i-1} - s_i),   y_i = v + s_i,   s_i <- y_i + v
 *
 * `linear` has f(u) = u. `cheap` takes the linear u = (x - kS) / (1 + k G^4), and then its tanh.
 *
 * The tuned form does not wait for y0 and then for each stage in turn. With the sums that S needs
 * anyway, sum_i = s_i + G sum_{i-1} from sum_0 = 0, the last line is
 *
 *     s_i <- s_i - 2G s_i + 2G (1 - G) sum_{i-1} + 2 G^i y0
 *
 * and y_i is the mean of the old and the new s_i. That leaves four multiply-adds on the path from
 * one sample to the next. */
#include "dsp/effects/ladder/models.h"

enum {
    G = LADDER_COEFS,
    G_SQUARED,
    HANDED_ON,               /* 2G (1 - G) */
    REACH,                   /* 2G, 2 G^2, 2 G^3, 2 G^4 */
    WEIGHT = REACH + STAGES, /* k (1 - G) */
    LOOP_GAIN,               /* k G^4 */
    LINEAR_GAIN,             /* 1 / (1 + k G^4) */
    COEFS,
};

enum shaper { NO_SHAPER, SOLVED_TANH, SOLVED_HYPERBOLIC, SOLVED_PARABOLIC, UNSOLVED_TANH };

/* All but `ladder` are constants wherever this is made, so each gets a loop of its own. */
struct variant {
    const struct ladder *ladder;
    enum shaper shaper;
    bool highpass;
};

/* Returns y0. `open` is x - kS, or for the two that solve nothing, the linear u. */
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

    vf sums[STAGES] = {state[0], state[1] + coef[G] * state[0]};
    sums[2] = state[2] + coef[G] * sums[1];
    sums[3] = (state[3] + coef[G] * state[2]) + coef[G_SQUARED] * sums[1];

    /* The late product is written first, since that is the one that a compiler fuses. */
    const vf fed_back = coef[WEIGHT] * sums[3];
    vf x = coef[INPUT] * in;
    if (variant->highpass)
        x = loop_input(coef, state, in);
    const vf point = feedback_point(variant->shaper, coef, x - fed_back);

    vf y[STAGES];
    UNROLL for (int i = 0; i < STAGES; i++) {
        /* Not (1 - 2 G) * state: at a low cutoff, a float so near 1 could not hold the tuning. */
        vf next = state[i] - coef[REACH] * state[i];
        if (i > 0)
            next += coef[HANDED_ON] * sums[i - 1];
        next += coef[REACH + i] * point;
        y[i] = 0.5f * (state[i] + next);
        state[i] = next;
    }
    if (variant->highpass)
        loop_advance(coef, state, y[STAGES - 1]);
    return ladder_mix(variant->ladder, coef, point, y);
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct variant *variant = context;
    vf resonance = cursor_read(at, RESONANCE);
    if (variant->shaper == NO_SHAPER)
        resonance = vf_min(resonance, vf_all(LINEAR_MAX_RESONANCE));
    ladder_design_loop(variant->ladder, at, LADDER_THRESHOLD * resonance, variant->highpass, coef);

    const vf share = stage_share(cursor_read(at, CUTOFF), variant->ladder->rate);
    const vf squared = share * share;
    coef[G] = share;
    coef[G_SQUARED] = squared;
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
