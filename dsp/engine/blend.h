/* The `mix`, `level` and `bypass` around an effect or a whole chain. Audio thread. */
#pragma once

#include "dsp/engine/workspace.h"

struct blend {
    const struct workspace *space;
    const struct param_buffer *params; /* the BLEND_PARAMS */
    uint32_t channel_set;              /* those that have a wet signal */
    bool takes_all;                    /* of the chain's channels */
    float *result;                     /* a signal, which may hold the wet one */
    const float **out;                 /* where it leaves the channels that come out */
};

struct blend_call {
    const float *const *in, *const *wet;
    const float *const *dry; /* `in`, with the lag of `wet` */
    int frames;
};

void blend_channels(const struct blend *blend, const struct blend_call *call);

static inline bool blend_is_wholly_wet(const struct blend *blend) {
    const struct param_buffer *mix = &blend->params[BLEND_MIX];
    const struct param_buffer *level = &blend->params[BLEND_LEVEL];
    return !mix->mask && !level->mask && mix->value == 1 && level->value == 0;
}

/* For one that is not wholly bypassed. */
static inline void blend_run(const struct blend *blend, const struct blend_call *call) {
    if (!blend_is_wholly_wet(blend) || !blend->takes_all || blend->params[BLEND_BYPASS].mask) {
        blend_channels(blend, call);
        return;
    }
    for (int c = 0; c < blend->space->channels; c++)
        blend->out[c] = call->wet[c];
}
