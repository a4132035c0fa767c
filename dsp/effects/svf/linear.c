/* The linear model: the section of dsp/kernel/svf.h, with channels in the lanes. */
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
