/* What the models of `svf` share. */
#pragma once

#include "dsp/kernel/models.h"
#include "dsp/kernel/svf_modes.h"

enum { CUTOFF, Q, GAIN, MORPH, DRIVE, REGEN, MODE, MODEL, AUTO_GAIN };
enum { BAND_STATE, LOW_STATE };

struct svf {
    float rate; /* that the model runs at */
    enum svf_mode mode;
};

INLINE struct svf_shape svf_shape_at(const struct svf *svf, struct cursor at) {
    return svf_shape(svf->mode, vf_prewarp_ratio(cursor_read(at, CUTOFF), svf->rate),
                     cursor_read(at, Q), cursor_read(at, GAIN), cursor_read(at, MORPH));
}

/* Returns UNIT_ flags. */
typedef unsigned svf_model(const struct svf *svf, const struct block *block,
                           struct model_state state);

#define svf_linear ISA_NAME(svf_linear)
#define svf_chamberlin ISA_NAME(svf_chamberlin)
#define svf_tanh ISA_NAME(svf_tanh)
#define svf_hyperbolic ISA_NAME(svf_hyperbolic)
#define svf_saturating ISA_NAME(svf_saturating)

svf_model svf_linear, svf_chamberlin, svf_tanh, svf_hyperbolic, svf_saturating;
