/* The ladder with a tanh in every stage (Zavalishin, "The Art of VA Filter Design", section 4.6),
 * on trapezoidal integrators of gain g = tan(pi * cutoff / rate). x and k are from loop.h.
 *
 *     y0 = x - k y4
 *     for i = 1 to 4:   v_i = g (tanh y_{i-1} - tanh y_i)
 *                       y_i = v_i + s_i,   s_i <- y_i + v_i
 *
 * newton.h solves these for the steps v, all at once. */
#include "dsp/effects/ladder/models.h"
#include "dsp/effects/ladder/newton.h"

enum { STAGE_GAIN = LADDER_COEFS, COEFS };

INLINE void arguments(const vf *stages, vf *out) {
    UNROLL for (int i = 0; i < STAGES; i++) {
        out[i] = stages[i];
    }
}

/* With each tanh y_i as value_i + slope_i v_i, a stage is
 *
 *     v_i = g (value_{i-1} - value_i + slope_{i-1} v_{i-1}) / (1 + g slope_i)
 */
INLINE void solve(const vf *coef, const struct tanh_tangent *tangents, vf *steps) {
    const vf g = coef[STAGE_GAIN];
    vf own[STAGES], link[STAGES];
    UNROLL for (int i = 0; i < STAGES; i++) {
        const vf share = g / (1.0f + g * tangents[i + 1].slope);
        own[i] = share * (tangents[i].value - tangents[i + 1].value);
        link[i] = share * tangents[i].slope;
    }
    loop_close(coef, own, link, steps);
}

/* The modes that subtract take their taps after each tanh. Before it, a stage that cannot keep up
 * with a driven input would leave nothing to cancel that input with. */
INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    const struct ladder_solution now =
        newton_advance((struct ladder_topology){arguments, solve}, coef, state, in);
    if (ladder_is_lowpass(context))
        return ladder_mix(context, coef, now.curves[0], now.stages);
    return ladder_mix(context, coef, now.curves[0], now.curves + 1);
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct ladder *ladder = context;
    ladder_design_loop(ladder, at, LADDER_THRESHOLD * cursor_read(at, RESONANCE), true, coef);
    coef[STAGE_GAIN] = vf_prewarp(cursor_read(at, CUTOFF), ladder->rate);
}

void ladder_transistor(const struct ladder *ladder, const struct block *block,
                       struct model_state state) {
    model_run_oversampled((struct recursion){COEFS, NEWTON_STATES, design, tick}, ladder, block,
                          state);
}
