/* The ladder of Huovilainen, "Non-linear Digital Implementation of the Moog Ladder Filter": Euler
 * stages, and a feedback that is the mean of the last two outputs. Signals are in units of 2 Vt,
 * twice the thermal voltage. x and k are from loop.h, whose highpass listens to that mean.
 *
 *     y0[n] = x[n] - k (y4[n-1] + y4[n-2]) / 2
 *     for i = 1 to 4:   y_i[n] = y_i[n-1] + g (tanh y_{i-1}[n] - tanh y_i[n-1])
 */
#include "dsp/effects/ladder/models.h"

/* EULER_GAIN is g. G is for the trapezoidal stages. */
enum { EULER_GAIN = LADDER_COEFS, G, COEFS };
enum { OLDER_OUTPUT = LOOP_STATES, MODE_STAGES, STATES = MODE_STAGES + STAGES };

/* Euler stages pass much of the treble, so differences between them make a poor highpass or notch.
 * Those modes come from trapezoidal stages that listen to the feedback point. They work on
 * differences, which keeps low cutoffs in tune. */
INLINE void stages_advance(vf share, vf twice_share, vf *state, vf in, vf *stages) {
    vf gap = in - state[0];
    UNROLL for (int i = 0; i < STAGES; i++) {
        const vf before = state[i];
        stages[i] = before + share * gap;
        state[i] = before + twice_share * gap;
        if (i + 1 < STAGES)
            gap = (before - state[i + 1]) + share * gap;
    }
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    const vf fed_back = 0.5f * (state[STAGES - 1] + state[OLDER_OUTPUT]);
    const vf feedback_point = vf_tanh(loop_input(coef, state, in) - coef[FEEDBACK] * fed_back);
    loop_advance(coef, state, fed_back);
    state[OLDER_OUTPUT] = state[STAGES - 1];

    vf *y = state, before = feedback_point;
    UNROLL for (int i = 0; i < STAGES; i++) {
        y[i] += coef[EULER_GAIN] * (before - vf_tanh(y[i]));
        before = vf_tanh(y[i]);
    }
    vf stages[STAGES];
    stages_advance(coef[G], 2.0f * coef[G], state + MODE_STAGES, feedback_point, stages);
    if (ladder_is_lowpass(context))
        return ladder_mix(context, coef, feedback_point, y);
    return ladder_mix(context, coef, feedback_point, stages);
}

/* The tuning is corrected exactly, and not by a fitted curve. At the angular frequency w, the
 * feedback lags by 1.5 w and is cos(w / 2) strong. g makes the stages lag by the rest of half a
 * turn, and the loop gain makes up for what they and the feedback then lose. Returns that gain. */
INLINE vf tune(const struct ladder *ladder, struct cursor at, vf *coef) {
    const vf cutoff = vf_min(cursor_read(at, CUTOFF), vf_all(ladder->rate / 3)); /* g is 1 */
    const vf turns = cutoff * (1 / ladder->rate);
    const vf lean = vf_sin_turns(0.125f - 0.125f * turns);
    const vf mean_gain = vf_sin_turns(0.25f - 0.5f * turns);
    coef[EULER_GAIN] =
        2.0f * lean * vf_sin_turns(0.5f * turns) / vf_sin_turns(0.125f + 0.625f * turns);
    coef[G] = stage_share(cutoff, ladder->rate);

    const vf loss = mean_gain / lean;
    return loss * loss * loss / lean;
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const vf threshold = tune(context, at, coef);
    ladder_design_loop(context, at, threshold * cursor_read(at, RESONANCE), true, coef);
}

/* With 1/z = (1 - t) / (1 + t), a stage is (1 + t) / (1 + t (2 - g) / g), and the feedback's mean
 * is (1 - t) / (1 + t)^2. */
struct onset ladder_huovilainen_onset(const void *context, struct cursor at, int lane) {
    const struct ladder *ladder = context;
    if (!loop_may_sing(at, lane))
        return (struct onset){0};
    vf coef[COEFS];
    const vf threshold = tune(ladder, at, coef);
    const double g = coef[EULER_GAIN][lane], unit = g / (2 - g);
    const struct open_loop loop = {
        {1, unit, -unit * unit, -unit * unit * unit}, {1, 4, 6, 4, 1}, unit, threshold[lane]};
    return loop_onset(&loop, ladder->rate, ladder->boosts, at, lane);
}

static void take_over(const struct block *block, struct model_state state) {
    vf *lanes = state.lanes;
    for (int group = lanes_groups(block->setup->channels); group--; lanes += state.stride) {
        lanes[OLDER_OUTPUT] = lanes[STAGES - 1];
        for (int i = 0; i < STAGES; i++)
            lanes[MODE_STAGES + i] = vf_tanh(lanes[i]);
    }
}

void ladder_huovilainen(const struct ladder *ladder, const struct block *block,
                        struct model_state state) {
    if (state.switched)
        take_over(block, state);
    model_run_oversampled((struct recursion){COEFS, STATES, design, tick}, ladder, block, state);
}
