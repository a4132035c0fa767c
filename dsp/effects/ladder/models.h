/* What the models of `ladder` share. */
#pragma once

#include "dsp/effects/ladder/threshold.h"

#define LADDER_THRESHOLD 4.0f /* the loop gain at which it oscillates */

enum { LADDER_STATES = LOOP_STATES + STAGES + 1 }; /* as many as the largest model has */

enum ladder_mode { LP24, LP18, LP12, LP6, HP24, HP12, BP12, NOTCH };

struct ladder {
    float rate; /* that the model runs at */
    enum ladder_mode mode;
    const float *mix; /* of the feedback point and each stage */
    float boosts;     /* 1 if compensation scales the input, else 0 */
};

/* Every model's coefficients go on with this: compensation times K. */
enum { NOTCH_BASS = LOOP_COEFS, LADDER_COEFS };

INLINE bool ladder_passes_treble(enum ladder_mode mode) {
    return mode == HP24 || mode == HP12 || mode == NOTCH;
}

INLINE void ladder_design_loop(const struct ladder *ladder, struct cursor at, vf K, bool highpass,
                               vf *coef) {
    const vf compensation = cursor_read(at, COMPENSATION);
    if (highpass)
        loop_design(at, ladder->rate, K, ladder->boosts * compensation, coef);
    else
        loop_design_no_highpass(at, K, ladder->boosts * compensation, coef);
    coef[NOTCH_BASS] = compensation * K;
}

INLINE bool ladder_is_lowpass(const struct ladder *ladder) {
    return ladder->mode <= LP6;
}

/* The notch gets its bass back from the numerator 1 + s^2, which has the same null, and no treble.
 */
INLINE vf ladder_mix(const struct ladder *ladder, const vf *coef, vf feedback_point,
                     const vf *stages) {
    if (ladder->mode == LP24)
        return stages[STAGES - 1];
    vf sum = ladder->mix[0] * feedback_point;
    UNROLL for (int i = 0; i < STAGES; i++) {
        sum += ladder->mix[i + 1] * stages[i];
    }
    if (ladder->mode == NOTCH)
        sum += coef[NOTCH_BASS] * (stages[1] + 2.0f * (stages[3] - stages[2]));
    return sum;
}

/* G = g / (1 + g): how much of its input a linear stage passes at once. */
INLINE vf stage_share(vf cutoff, float rate) {
    const struct ratio g = vf_prewarp_ratio(cutoff, rate);
    return g.num / (g.num + g.den);
}

typedef void ladder_model(const struct ladder *ladder, const struct block *block,
                          struct model_state state);

#define ladder_linear ISA_NAME(ladder_linear)
#define ladder_tanh ISA_NAME(ladder_tanh)
#define ladder_hyperbolic ISA_NAME(ladder_hyperbolic)
#define ladder_parabolic ISA_NAME(ladder_parabolic)
#define ladder_cheap ISA_NAME(ladder_cheap)
#define ladder_transistor ISA_NAME(ladder_transistor)
#define ladder_huovilainen ISA_NAME(ladder_huovilainen)

ladder_model ladder_linear, ladder_tanh, ladder_hyperbolic, ladder_parabolic, ladder_cheap;
ladder_model ladder_transistor, ladder_huovilainen;

#define ladder_huovilainen_onset ISA_NAME(ladder_huovilainen_onset)

/* For a `struct singer`, whose context is the ladder. */
struct onset ladder_huovilainen_onset(const void *context, struct cursor at, int lane);
