/* Chamberlin's filter: the state-variable structure on naive integrators (Zavalishin, "The Art of
 * VA Filter Design", sections 5.1 and 3.2), whose gain is f = 2 sin(pi * cutoff / rate).
 *
 *     lp[n] = lp[n-1] + f bp[n-1]
 *     hp[n] = x[n] - 2R bp[n-1] - lp[n]
 *     bp[n] = bp[n-1] + f hp[n]
 *
 * The mode mixes x[n], bp[n-1] and lp[n]. */
#include "dsp/effects/svf/models.h"

enum { F, DAMPING, DRY, BAND, LOW, COEFS };

INLINE vf tick(const void *context, const vf *coef, vf *state, vf x) {
    (void)context;
    const vf bp = state[BAND_STATE];
    const vf lp = model_within_headroom(state[LOW_STATE] + coef[F] * bp);
    const vf hp = (x - coef[DAMPING] * bp) - lp;
    state[BAND_STATE] = model_within_headroom(bp + coef[F] * hp);
    state[LOW_STATE] = lp;
    return coef[DRY] * x + coef[BAND] * bp + coef[LOW] * lp;
}

/* `g` is the tangent of the same angle. */
INLINE vf f_of(struct ratio g) {
    return 2.0f * g.num / vf_sqrt(g.num * g.num + g.den * g.den);
}

/* It is stable while f^2 + 4Rf < 4, but shrieks at half the rate on the way there. This holds the
 * sum to 3. */
INLINE vf largest_f(vf damping) {
    return 3.0f / (vf_sqrt(damping * damping + 3.0f) + damping);
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct svf_shape shape = svf_shape_at(context, at);
    coef[F] = vf_min(f_of(shape.g), largest_f(shape.damping));
    coef[DAMPING] = shape.damping;
    coef[DRY] = shape.dry;
    coef[BAND] = shape.band;
    coef[LOW] = shape.low;
}

unsigned svf_chamberlin(const struct svf *svf, const struct block *block,
                        struct model_state state) {
    model_run_linear((struct recursion){COEFS, SVF_STATES, design, tick}, svf, block, state);
    const struct svf_shape shape = svf_shape_at(svf, (struct cursor){block->params, 0, 0});
    return f_of(shape.g)[0] > largest_f(shape.damping)[0] ? UNIT_HELD : 0;
}
