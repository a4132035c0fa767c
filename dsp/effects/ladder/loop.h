/* What the transistor and diode ladders share: four stages in a loop of negative feedback, with
 * a one-pole highpass in the way back (Zavalishin, "The Art of VA Filter Design", 4.2 and 4.3).
 * With y4 the last stage's output, K the loop's gain, and Gh and sh the highpass's G and state:
 *
 *     v = Gh (y4 - sh)
 *     lp = v + sh                  sh <- lp + v
 *     u = a in - K (y4 - lp),      a = 10^(drive / 20) (1 + compensation K)
 *
 * As y4 - lp = (1 - Gh) (y4 - sh), the feedback point has the form that it has with no highpass:
 *
 *     u = x - k y4,                k = K (1 - Gh),  x = a in + k sh
 *
 * Every model is written in this x and k. Feedback takes nothing from the treble, so a mode that
 * passes the treble leaves the compensation out of a. */
#pragma once

#include "dsp/kernel/leap.h"
#include "dsp/kernel/models.h"
#include "dsp/math/saturate.h"

enum { CUTOFF, RESONANCE, DRIVE, COMPENSATION, FEEDBACK_HIGHPASS, LOOP_PARAMS };

#define LOOP_PARAM_ROWS                                                                            \
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000), .help = "The frequency that it rings at"},        \
    [RESONANCE] = {PARAM_LINEAR("resonance", NULL, 0, 1.25f, 0),                                   \
                   .help = "Feedback; above 1, all models but linear sing by themselves"},         \
    [DRIVE] = {PARAM_LINEAR("drive", "dB", 0, 36, 0), .help = "Gain into the filter"},             \
    [COMPENSATION] = {PARAM_LINEAR("compensation", NULL, 0, 1, 0),                                 \
                      .help = "How much of the bass that resonance takes away is given back"},     \
    [FEEDBACK_HIGHPASS] = {PARAM_LINEAR("feedback_highpass", "Hz", 0, 2000, 0),                    \
                           .help = "Keeps the bass below it out of the feedback; 0 is off"}

/* A linear model would grow without end at a resonance of 1. */
#define LINEAR_MAX_RESONANCE 0.999f

/* A highpass tuned to 0 Hz would hold its last value for ever. So below this many Hz it stays
 * there, and is faded out. */
#define LOWEST_HIGHPASS 5.0f

/* The four stages' integrators, the highpass's, and then whatever a model has of its own. */
enum { STAGES = 4, HIGHPASS_STATE = STAGES, LOOP_STATES };

/* Every model's coefficients begin with these. x = INPUT * in + RELIEF * sh, and k = FEEDBACK.
 * From 5 Hz up, RELIEF is k too, and the highpass's fill and drain are both 2 Gh. */
enum { INPUT, FEEDBACK, RELIEF, HIGHPASS_FILL, HIGHPASS_DRAIN, LOOP_COEFS };

/* This is loop_design() for while loop_has_highpass() is false. `compensation` is that in a. */
INLINE void loop_design_no_highpass(struct cursor at, vf K, vf compensation, vf *coef) {
    coef[INPUT] = vf_from_db(cursor_read(at, DRIVE)) * (1.0f + compensation * K);
    coef[FEEDBACK] = K;
    coef[RELIEF] = coef[HIGHPASS_FILL] = coef[HIGHPASS_DRAIN] = vf_all(0);
}

INLINE void loop_design(struct cursor at, float rate, vf K, vf compensation, vf *coef) {
    const vf hz = cursor_read(at, FEEDBACK_HIGHPASS);
    const struct ratio g = vf_prewarp_ratio(vf_max(hz, vf_all(LOWEST_HIGHPASS)), rate);
    const vf drain = g.num / (g.num + g.den),
             fill = drain * vf_min(hz * (1 / LOWEST_HIGHPASS), vf_all(1));

    loop_design_no_highpass(at, K, compensation, coef);
    coef[FEEDBACK] = K * (1.0f - fill);
    coef[RELIEF] = K * (1.0f - drain);
    coef[HIGHPASS_FILL] = 2.0f * fill;
    coef[HIGHPASS_DRAIN] = 2.0f * drain;
}

/* False once the highpass is off and has drained. */
INLINE bool loop_has_highpass(const struct block *block, struct model_state state) {
    const struct param_buffer *hz = &block->params[FEEDBACK_HIGHPASS];
    vi charged = {0};
    for (int group = 0; group < lanes_groups(block->setup->channels); group++)
        charged |= state.lanes[group * state.stride + HIGHPASS_STATE] != 0;
    return hz->mask || hz->stride || hz->value > 0 || vi_any(charged);
}

/* Returns x. */
INLINE vf loop_input(const vf *coef, const vf *state, vf in) {
    return coef[INPUT] * in + coef[RELIEF] * state[HIGHPASS_STATE];
}

INLINE void loop_advance(const vf *coef, vf *state, vf y4) {
    const vf kept = state[HIGHPASS_STATE] - coef[HIGHPASS_DRAIN] * state[HIGHPASS_STATE];
    state[HIGHPASS_STATE] = kept + coef[HIGHPASS_FILL] * y4;
}

/* One that sings must not restart. */
static inline bool loop_leaps(const struct param_buffer *buffers, struct jump jump) {
    const float resonance = buffers[RESONANCE].value;
    return jump.param == CUTOFF && resonance <= 1 &&
           leap_upwards(jump, leap_limit(2.1f * resonance / (1.001f - resonance)));
}

INLINE unsigned loop_linear_flags(const struct block *block) {
    return block->params[RESONANCE].frames[0] > LINEAR_MAX_RESONANCE ? UNIT_HELD : 0;
}

/* Readies the state for a saturating model. A linear one can leave values in it that stages of
 * limited slew would take seconds to work off. The output is not yet heard, so this is no click. */
INLINE void loop_take_over(const struct block *block, struct model_state state, float limit) {
    vf *lanes = state.lanes;
    for (int group = lanes_groups(block->setup->channels); group--; lanes += state.stride) {
        for (int i = 0; i < state.stride; i++)
            lanes[i] = i < LOOP_STATES ? vf_clamp(lanes[i], -limit, limit) : vf_all(0);
    }
}
