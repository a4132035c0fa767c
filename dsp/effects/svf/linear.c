/* The two state-variable filters that do not saturate. */
#include "dsp/effects/svf/models.h"

INLINE void design(const void *context, struct cursor at, vf *coef) {
    svf_design(svf_shape_at(context, at), coef);
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return svf_tick(coef, state, in);
}

/* The commonest mode needs no mix, and so half the coefficients. */
INLINE void design_lowpass(const void *context, struct cursor at, vf *coef) {
    const struct svf lowpass = {((const struct svf *)context)->rate, SVF_LOWPASS};
    const struct svf_shape shape = svf_shape_at(&lowpass, at);
    svf_design_loop(shape.g, shape.damping, coef);
}

INLINE vf tick_lowpass(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return svf_advance(coef, state, in).low;
}

unsigned svf_linear(const struct svf *svf, const struct block *block, struct model_state state) {
    if (svf->mode == SVF_LOWPASS)
        model_run_linear(
            (struct recursion){SVF_LOOP_COEFS, SVF_STATES, design_lowpass, tick_lowpass, true}, svf,
            block, state);
    else
        model_run_linear((struct recursion){SVF_COEFS, SVF_STATES, design, tick, true}, svf, block,
                         state);
    return 0;
}

/* Chamberlin's filter, on Euler integrators of gain 2 sin(pi * cutoff / rate). */
enum { STEP, DAMPING, DRY, BAND, LOW, CHAMBERLIN_COEFS };

INLINE vf chamberlin_step(struct ratio g) {
    return 2.0f * g.num / vf_sqrt(g.num * g.num + g.den * g.den);
}

/* It is stable while step^2 + 2 * step * damping < 4, but shrieks at half the rate on the way
 * there. This holds the sum to 3. */
INLINE vf chamberlin_limit(vf damping) {
    return 3.0f / (vf_sqrt(damping * damping + 3.0f) + damping);
}

INLINE void design_chamberlin(const void *context, struct cursor at, vf *coef) {
    const struct svf_shape shape = svf_shape_at(context, at);
    coef[STEP] = vf_min(chamberlin_step(shape.g), chamberlin_limit(shape.damping));
    coef[DAMPING] = shape.damping;
    coef[DRY] = shape.dry;
    coef[BAND] = shape.band;
    coef[LOW] = shape.low;
}

INLINE vf tick_chamberlin(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    const vf band = state[BAND_STATE];
    const vf low = model_within_headroom(state[LOW_STATE] + coef[STEP] * band);
    const vf high = (in - coef[DAMPING] * band) - low;
    state[BAND_STATE] = model_within_headroom(band + coef[STEP] * high);
    state[LOW_STATE] = low;
    return coef[DRY] * in + coef[BAND] * band + coef[LOW] * low;
}

unsigned svf_chamberlin(const struct svf *svf, const struct block *block,
                        struct model_state state) {
    model_run_linear(
        (struct recursion){CHAMBERLIN_COEFS, SVF_STATES, design_chamberlin, tick_chamberlin}, svf,
        block, state);
    const struct svf_shape shape = svf_shape_at(svf, (struct cursor){block->params, 0, 0});
    return chamberlin_step(shape.g)[0] > chamberlin_limit(shape.damping)[0] ? UNIT_HELD : 0;
}
