/* The loop of lanes.h for filters that work in double precision. It also starts a filter afresh
 * when a switch gives its state another meaning. */
#pragma once

#include "dsp/kernel/fresh_start.h"
#include "dsp/kernel/lanes.h"
#include "dsp/math/precise.h"

enum { PRECISE_MAX_COEFS = 48, PRECISE_MAX_STATES = 32 };

/* Where design() is. Its lanes are frames from `frame` on; or, where `channels` is not 0, that many
 * channels from `channel` on, at one frame. */
struct precise_cursor {
    const struct param_buffer *params;
    int frame, channel, channels;
};

INLINE vd precise_read(const struct precise_cursor *at, int param) {
    const struct param_buffer *buffer = &at->params[param];
    const float *frames = buffer->frames + (at->frame & buffer->mask);
    if (!at->channels)
        return vd_from_floats(frames);
    vd value = {0};
    UNROLL for (int lane = 0; lane < PRECISE_LANES; lane++) {
        value[lane] = frames[(at->channel + (lane < at->channels ? lane : 0)) * buffer->stride];
    }
    return value;
}

struct precise_recursion {
    int coefs, states; /* vectors of each */

    /* The discrete settings that give the state its meaning, as any number from 0 up. Under new
     * ones the old state could ring out far louder than the signal, so it is dropped, and the input
     * is faded in while the graph fades the old filter out. */
    int meaning;

    void (*design)(const void *context, const struct precise_cursor *at, vd *coef);
    vd (*tick)(const void *context, const vd *coef, vd *state, vd in);
};

struct precise_state {
    int meaning; /* plus one; 0 before the first sample */
    int fading;  /* frames that the input's fade has left */
    vd groups[]; /* `states` vectors for each PRECISE_LANES channels */
};

INLINE size_t precise_groups_bytes(const struct unit_setup *setup, int states) {
    const int groups = (setup->channels + PRECISE_LANES - 1) / PRECISE_LANES;
    return (size_t)groups * (size_t)states * sizeof(vd);
}

/* `states` is the most that any setting uses. */
INLINE struct unit_needs precise_needs(const struct unit_setup *setup, int states) {
    return (struct unit_needs){.state = sizeof(struct precise_state) +
                                        precise_groups_bytes(setup, states)};
}

/* One vector a frame. Spare lanes are silent. */
static inline void precise_gather(vd *signal, const struct block *block, int first, int count) {
    memset(signal, 0, sizeof *signal * (size_t)block->frames);
    for (int lane = 0; lane < count; lane++) {
        const float *in = block->in[first + lane];
        for (int i = 0; i < block->frames; i++)
            signal[i][lane] = in[i];
    }
}

static inline void precise_scatter(const vd *signal, const struct block *block, int first,
                                   int count) {
    for (int lane = 0; lane < count; lane++) {
        float *out = block->out[first + lane];
        for (int i = 0; i < block->frames; i++)
            out[i] = (float)signal[i][lane];
    }
}

static inline void precise_fade_in(vd *signal, const struct block *block, int left) {
    for (int i = 0; i < block->frames && i < left; i++) {
        const double x = 1 - (double)(left - i) / fresh_start_frames(block->setup);
        signal[i] *= x * x * x * (10 + x * (6 * x - 15));
    }
}

INLINE void precise_filter(struct precise_recursion r, const void *context,
                           const struct block *block, struct precise_cursor at, vd *signal,
                           vd *saved) {
    vd state[PRECISE_MAX_STATES], coef[PRECISE_MAX_COEFS], shared[PRECISE_MAX_COEFS];
    memset(shared, 0, sizeof(vd) * (size_t)r.coefs);
    const enum motion motion = block->motion;
    const int frames = block->frames;
    memcpy(state, saved, sizeof(vd) * (size_t)r.states);

    for (int i = 0; i < frames; i++) {
        at.frame = i;
        if (motion == MOTION_SHARED) {
            if (i % PRECISE_LANES == 0)
                r.design(context, &at, shared);
            for (int k = 0; k < r.coefs; k++)
                coef[k] = vd_all(shared[k][i % PRECISE_LANES]);
        } else if (motion == MOTION_WIDE || i == 0) {
            r.design(context, &at, coef);
        }
        signal[i] = r.tick(context, coef, state, signal[i]);
    }
    memcpy(saved, state, sizeof(vd) * (size_t)r.states);
}

INLINE void precise_run(struct precise_recursion r, const void *context, const struct block *block,
                        struct precise_state *state) {
    const struct unit_setup *setup = block->setup;
    if (state->meaning && state->meaning != r.meaning + 1) {
        memset(state->groups, 0, precise_groups_bytes(setup, r.states));
        state->fading = fresh_start_frames(setup);
    }
    state->meaning = r.meaning + 1;

    vd signal[DSP_CHUNK], *saved = state->groups;
    for (int first = 0; first < setup->channels; first += PRECISE_LANES, saved += r.states) {
        const int left = setup->channels - first;
        const int count = left < PRECISE_LANES ? left : PRECISE_LANES;
        const struct precise_cursor at = {block->params, 0, first,
                                          block->motion == MOTION_WIDE ? count : 0};
        precise_gather(signal, block, first, count);
        precise_fade_in(signal, block, state->fading);
        precise_filter(r, context, block, at, signal, saved);
        precise_scatter(signal, block, first, count);
    }
    state->fading = state->fading > block->frames ? state->fading - block->frames : 0;
}
