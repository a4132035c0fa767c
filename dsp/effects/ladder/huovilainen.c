/* The ladder of Huovilainen, "Non-linear Digital Implementation of the Moog Ladder Filter": Euler
 * stages, and a feedback that is the mean of the last two outputs. */
#include "dsp/effects/ladder/models.h"

enum { STEP = LOOP_COEFS, SHARE, COEFS };
enum { OLDER_OUTPUT = LOOP_STATES, MODE_STAGES, STATES = MODE_STAGES + STAGES };

/* The tuning is corrected exactly, and not by a fitted curve. At the angular frequency w, the
 * feedback lags by 1.5 w and is cos(w / 2) strong. STEP makes the stages lag by the rest of half a
 * turn, and the loop gain makes up for what they and the feedback then lose. */
INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct ladder *ladder = context;
    const vf cutoff = vf_min(cursor_read(at, CUTOFF), vf_all(ladder->rate / 3)); /* STEP is 1 */
    const vf turns = cutoff * (1 / ladder->rate);
    const vf lean = vf_sin_turns(0.125f - 0.125f * turns);
    const vf mean_gain = vf_sin_turns(0.25f - 0.5f * turns);
    coef[STEP] = 2.0f * lean * vf_sin_turns(0.5f * turns) / vf_sin_turns(0.125f + 0.625f * turns);
    coef[SHARE] = stage_share(cutoff, ladder->rate);

    const vf loss = mean_gain / lean, threshold = loss * loss * loss / lean;
    loop_design(at, ladder->rate, threshold * cursor_read(at, RESONANCE), coef);
}

/* Euler stages pass much of the treble, so differences between them make a poor highpass or notch.
 * Those modes come from trapezoidal stages that listen to the feedback point. */
INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    const vf fed_back = 0.5f * (state[STAGES - 1] + state[OLDER_OUTPUT]);
    const vf feedback_point = vf_tanh(loop_input(coef, state, in) - coef[FEEDBACK] * fed_back);
    loop_advance(coef, state, fed_back);
    state[OLDER_OUTPUT] = state[STAGES - 1];

    vf before = feedback_point;
    UNROLL for (int i = 0; i < STAGES; i++) {
        state[i] += coef[STEP] * (before - vf_tanh(state[i]));
        before = vf_tanh(state[i]);
    }
    vf stages[STAGES];
    stages_advance(coef[SHARE], 2.0f * coef[SHARE], state + MODE_STAGES, feedback_point, stages);
    if (ladder_is_lowpass(context))
        return ladder_mix(context, feedback_point, state);
    return ladder_mix(context, feedback_point, stages);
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
