/* For a filter whose linear models run at the base rate and whose others are oversampled. All its
 * models share one state, so that a switch between them carries on from where the filter was. */
#pragma once

#include "dsp/kernel/lanes.h"
#include "dsp/kernel/oversample.h"
#include "dsp/kernel/seed.h"

/* Where a linear model's signal is stopped, 60 dB above full scale. Some are stable at every
 * setting, and yet can be pumped up by modulation that keeps time with their ringing. */
#define MODEL_HEADROOM 1000.0f

/* With `drive` and resonance both high, these filters are rightly far louder than most. */
#define MODEL_RUNAWAY 1e8f

/* The state begins with this. The lanes follow it, and then the oversampler's history. */
struct model_header {
    _Alignas(DSP_ALIGN) bool started;
    int model;
    struct seeder seeder;
};

struct model_state {
    vf *lanes;
    int stride; /* vectors for each group of channels */
    void *history;
    bool switched; /* another model left the lanes as they are */
    struct seeder *seeder;
};

INLINE size_t model_history_offset(const struct unit_setup *setup, int states) {
    const size_t lines = (lanes_state_bytes(setup, states) + DSP_ALIGN - 1) / DSP_ALIGN;
    return sizeof(struct model_header) + lines * DSP_ALIGN;
}

INLINE struct unit_needs model_needs(const struct unit_setup *setup, int states) {
    struct unit_needs needs = oversample_needs(setup->channels, oversample_of(setup));
    needs.state += model_history_offset(setup, states);
    return needs;
}

INLINE struct model_state model_open(void *state, const struct block *block, int states,
                                     int model) {
    struct model_header *header = state;
    const bool switched = header->started && header->model != model;
    header->started = true;
    header->model = model;
    return (struct model_state){(vf *)(header + 1), states,
                                (char *)state + model_history_offset(block->setup, states),
                                switched, &header->seeder};
}

/* The rate that a model runs at. */
INLINE float model_rate(const struct unit_setup *setup, bool oversampled) {
    return setup->rate * (float)(oversampled ? 1 << oversample_shift(setup) : 1);
}

INLINE int model_latency(const struct unit_setup *setup, bool oversampled) {
    return oversampled ? oversample_latency(oversample_of(setup)) : 0;
}

INLINE int model_allpasses(const struct unit_setup *setup, bool oversampled) {
    return oversampled ? oversample_of(setup).minimum_phase : 0;
}

INLINE void model_run_linear(struct recursion r, const void *context, const struct block *block,
                             struct model_state state) {
    oversample_skip(state.history, oversample_shift(block->setup));
    lanes_run(r, context, block, state.lanes, state.stride);
}

INLINE void model_run_oversampled(struct recursion r, const void *context,
                                  const struct block *block, struct model_state state) {
    struct oversampled high;
    oversample_up(&high, state.history, block, oversample_of(block->setup));
    lanes_run_oversampled(r, context, &high.block, high.shift, state.lanes, state.stride);
    oversample_down(&high);
}

/* A branch, which unlike a clamp adds nothing to a recursion's dependent path. */
INLINE vf model_within_headroom(vf x) {
    if (__builtin_expect(vi_any(vf_abs(x) > MODEL_HEADROOM), 0))
        return vf_clamp(x, -MODEL_HEADROOM, MODEL_HEADROOM);
    return x;
}
