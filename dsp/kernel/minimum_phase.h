/* The first doubling of minimum-phase oversampling, and the last halving. For oversample.c. */
#pragma once

#include "dsp/kernel/polyphase.h"
#include "dsp/unit.h"

/* The state of one group of channels. */
struct minimum_phase {
    _Alignas(DSP_ALIGN) struct polyphase up;
    struct polyphase down;
    vf last_odd;
};

/* One chunk's work. */
struct minimum_phase_call {
    const float *const *in;
    float *const *out;
    int channels, frames; /* at the lower rate */
    bool stale;           /* the state is to start from the first sample */
};

#define minimum_phase_up ISA_NAME(minimum_phase_up)
#define minimum_phase_down ISA_NAME(minimum_phase_down)

void minimum_phase_up(struct minimum_phase *groups, struct minimum_phase_call call);

/* `late` says that an odd number of samples has been lost since the way up. */
void minimum_phase_down(struct minimum_phase *groups, struct minimum_phase_call call, bool late);
