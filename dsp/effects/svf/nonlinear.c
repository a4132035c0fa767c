/* The state-variable filters that saturate (Zavalishin, "The Art of VA Filter Design", 5.4), in the
 * symbols of dsp/kernel/svf.h. Here x is the input after `drive`, and R = 1 / (2Q) - regen.
 *
 * `tanh` and `hyperbolic` have the inverse of their curve f in the damping path. Its output w
 * stands for the bandpass in the mix.
 *
 *     hp = x - 2w - 2(R - 1) bp - lp,  where f(w) = bp
 *     bp = g hp + s1                   s1 <- bp + g hp
 *     lp = g bp + s2                   s2 <- lp + g bp
 *
 * `saturating` has a tanh at the end of each integrator.
 *
 *     hp = x - 2R bp - lp
 *     bp = tanh(g hp + s1)             s1 <- bp + g hp
 *     lp = tanh(g bp + s2)             s2 <- lp + g bp
 *
 * The tuned forms solve the loop only to learn how far the sample departs from a linear one, and
 * then run the linear section with that correction. So a small signal gets the linear precision. */
#include "dsp/effects/svf/models.h"
#include "dsp/math/saturate.h"

/* After the section's own. Its mix is changed to one of highpass, band and lowpass. */
enum { INPUT = SVF_COEFS, INTEGRATOR_GAIN, DAMPING, COMMON_COEFS };

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct svf_shape shape = svf_shape_at(context, at);
    coef[INPUT] = vf_from_db(cursor_read(at, DRIVE));
    coef[INTEGRATOR_GAIN] = shape.g.num / shape.g.den;
    coef[DAMPING] = shape.damping - 2.0f * cursor_read(at, REGEN);
    svf_design_loop(shape.g, coef[DAMPING], coef);
    coef[SVF_MIX_DRY] = shape.dry;
    coef[SVF_MIX_BAND] = shape.band + shape.dry * shape.damping;
    coef[SVF_MIX_LOW] = shape.low + shape.dry;
}

/* `in` is what the linear section was given, and `band` what stands for its band tap. */
INLINE vf mix(const vf *coef, vf in, struct svf_taps taps, vf band) {
    const vf high = in - coef[DAMPING] * taps.band - taps.low;
    return coef[SVF_MIX_DRY] * high + coef[SVF_MIX_BAND] * band + coef[SVF_MIX_LOW] * taps.low;
}

/* With hp and lp eliminated, the first loop is w + LOOP_GAIN f(w) = open, where
 *
 *     LOOP_GAIN = (1 - g)^2 / (2g) + R,   open = (x - s2) / 2 + s1 / (2g)
 *
 * The rest is the linear section, given x - 2(w - bp). */
enum { STATE_WEIGHT = COMMON_COEFS, LOOP_GAIN, LINEAR_GAIN, SHAPER_COEFS };

INLINE void design_shaper(const void *context, struct cursor at, vf *coef) {
    design(context, at, coef);
    const vf off_centre = 1.0f - coef[INTEGRATOR_GAIN];
    coef[STATE_WEIGHT] = 0.5f / coef[INTEGRATOR_GAIN];
    coef[LOOP_GAIN] = off_centre * off_centre * coef[STATE_WEIGHT] + 0.5f * coef[DAMPING];
    coef[LINEAR_GAIN] = 1.0f / (1.0f + coef[LOOP_GAIN]);
}

INLINE vf tick_shaper(enum saturator curve, const vf *coef, vf *state, vf in) {
    const vf driven = coef[INPUT] * in, error = driven - state[LOW_STATE];
    const vf open = 0.5f * error + coef[STATE_WEIGHT] * state[BAND_STATE];
    const struct saturation w = solve_saturator(curve, open, coef[LOOP_GAIN], coef[LINEAR_GAIN]);
    const vf excess = w.in - w.out;
    const struct svf_taps taps = svf_advance(coef, state, driven - 2.0f * excess);

    /* A cutoff that drops at once can leave the first integrator past its limit. The pulse that
     * brings it back is as tall as the drop is deep, and is kept out of the output. */
    const vf heard = vf_with_sign(vf_min(vf_abs(excess), vf_abs(error) + 4.0f), excess);
    return mix(coef, driven - 2.0f * heard, taps, taps.band + heard);
}

INLINE vf tick_tanh(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return tick_shaper(SATURATOR_TANH, coef, state, in);
}

INLINE vf tick_hyperbolic(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return tick_shaper(SATURATOR_HYPERBOLIC, coef, state, in);
}

/* What the tanh at the end of each integrator takes away. With these taken from s1 and s2, the
 * second loop is the linear section. */
struct losses {
    vf band, low;
};

/* The unknown is the first integrator's sum before its tanh. Newton's method starts from the
 * linear solution, and halves a bracket around the root whenever it would step outside. */
INLINE struct losses solve_integrators(const vf *coef, const vf *state, vf in) {
    enum { MAX_STEPS = 32 };
    const vf g = coef[INTEGRATOR_GAIN], self = g * coef[DAMPING], open = g * in + state[BAND_STATE];
    const vf reach = 1.001f * (vf_abs(self) + g);
    vf below = open - reach, above = open + reach;
    const vf linear = state[BAND_STATE] + 0.5f * (coef[SVF_CROSS] * (in - state[LOW_STATE]) -
                                                  coef[SVF_LEAK] * state[BAND_STATE]);
    vf sum = vf_min(vf_max(linear, below), above);
    for (int steps = 1;; steps++) {
        const vf band = vf_tanh(sum), low_sum = g * band + state[LOW_STATE], low = vf_tanh(low_sum);
        const vf band_slope = 1.0f - band * band, low_slope = 1.0f - low * low;
        const vf miss = (open - sum) - self * band - g * low;
        const vf step =
            miss / vf_max(1.0f + band_slope * (self + g * g * low_slope), vf_all(0.01f));
        const vf low_step = g * band_slope * step;
        const vi far = vf_max(vf_abs(step), vf_abs(low_step)) > 0.001f;
        if (!vi_any(far) || steps == MAX_STEPS)
            return (struct losses){(sum - band) + band * band * step,
                                   (low_sum - low) + low * low * low_step};
        below = vf_select(miss > 0, sum, below);
        above = vf_select(miss > 0, above, sum);
        const vf next = sum + step;
        const vi inside = (next > below) & (next < above);
        sum = vf_select(far, vf_select(inside, next, 0.5f * (below + above)), sum);
    }
}

INLINE vf tick_saturating(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    const vf driven = coef[INPUT] * in;
    const struct losses lost = solve_integrators(coef, state, driven);
    state[BAND_STATE] -= lost.band;
    state[LOW_STATE] -= lost.low;
    const struct svf_taps taps = svf_advance(coef, state, driven);
    return mix(coef, driven, taps, taps.band);
}

/* A linear model can leave the integrators far beyond what these can hold or work off in good
 * time. The output is not yet heard, so this is no click. */
static void take_over(const struct block *block, struct model_state state) {
    vf *lanes = state.lanes;
    for (int group = lanes_groups(block->setup->channels); group--; lanes += state.stride) {
        lanes[BAND_STATE] = vf_clamp(lanes[BAND_STATE], -0.8f, 0.8f);
        lanes[LOW_STATE] = vf_clamp(lanes[LOW_STATE], -4, 4);
    }
}

/* At the threshold itself, rounding can leave R a little below zero. */
static struct onset onset(const void *context, struct cursor at, int lane) {
    const vf share = 2.0f * cursor_read(at, REGEN) / svf_shape_at(context, at).damping;
    return (struct onset){share[lane] > 1.00001f, cursor_read(at, CUTOFF)[lane],
                          vf_from_db(cursor_read(at, DRIVE))[lane]};
}

INLINE unsigned run(struct recursion r, const struct svf *svf, const struct block *block,
                    struct model_state state) {
    if (state.switched)
        take_over(block, state);
    struct block room;
    block = seed_input(state.seeder, block, (struct singer){onset, svf}, &room);
    model_run_oversampled(r, svf, block, state);
    seed_listen(state.seeder, block);
    return 0;
}

unsigned svf_tanh(const struct svf *svf, const struct block *block, struct model_state state) {
    return run((struct recursion){SHAPER_COEFS, SVF_STATES, design_shaper, tick_tanh}, svf, block,
               state);
}

unsigned svf_hyperbolic(const struct svf *svf, const struct block *block,
                        struct model_state state) {
    return run((struct recursion){SHAPER_COEFS, SVF_STATES, design_shaper, tick_hyperbolic}, svf,
               block, state);
}

unsigned svf_saturating(const struct svf *svf, const struct block *block,
                        struct model_state state) {
    return run((struct recursion){COMMON_COEFS, SVF_STATES, design, tick_saturating}, svf, block,
               state);
}
