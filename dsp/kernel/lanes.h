/* The loop that recursive filters share. A filter supplies two functions, and the result is that of
 *
 *     for each channel, for each frame:
 *         coef = design(the parameters of that channel at that frame)
 *         out = tick(coef, the channel's state, in)
 *
 * The tuned form runs design() with frames in the lanes, and tick() with channels in the lanes.
 * While nothing moves, design() runs once a chunk. */
#pragma once

#include "dsp/math/fast.h"
#include "dsp/unit.h"

enum { LANES_MAX_COEFS = 24, LANES_MAX_STATES = 32 };

/* Where design() is: LANES frames from `frame` on, of one channel. */
struct cursor {
    const struct param_buffer *params;
    int channel, frame;
};

INLINE vf buffer_load(const struct param_buffer *buffer, int channel, int frame) {
    return *(const vf *)(buffer->frames + (channel * buffer->stride + (frame & buffer->mask)));
}

INLINE vf cursor_read(struct cursor at, int param) {
    return buffer_load(&at.params[param], at.channel, at.frame);
}

INLINE int block_choice(const struct block *block, int param) {
    return (int)block->params[param].value;
}

/* Pass one of constants, with INLINE functions, and the loop is compiled for that filter alone. */
struct recursion {
    int coefs, states; /* vectors of each */
    void (*design)(const void *context, struct cursor at, vf *coef);
    vf (*tick)(const void *context, const vf *coef, vf *state, vf in);
    bool brief; /* tick() is a dozen operations or so, and worth unrolling */
};

INLINE int lanes_groups(int channels) {
    return (channels + LANES - 1) / LANES;
}

/* The bytes that `states` vectors take for all of a unit's channels. */
INLINE size_t lanes_state_bytes(const struct unit_setup *setup, int states) {
    return (size_t)lanes_groups(setup->channels) * (size_t)states * sizeof(vf);
}

/* LANES frames of `count` channels, as one vector a frame. Spare lanes are silent. */
INLINE void lanes_gather(vf *tile, const float *const *channels, int count, int frame) {
    vf rows[LANES];
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        rows[lane] = lane < count ? *(const vf *)(channels[lane] + frame) : vf_all(0);
    }
    vf_transpose(rows);
    UNROLL for (int i = 0; i < LANES; i++) {
        tile[i] = rows[i];
    }
}

INLINE void lanes_scatter(const vf *tile, float *const *channels, int count, int frame) {
    vf rows[LANES];
    UNROLL for (int i = 0; i < LANES; i++) {
        rows[i] = tile[i];
    }
    vf_transpose(rows);
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        if (lane < count)
            *(vf *)(channels[lane] + frame) = rows[lane];
    }
}

/* The two may be one buffer, which then gets the left. */
INLINE void lanes_unweave(const float *pairs, float *left, float *right, int frames) {
    for (int i = 0; i < frames; i += LANES) {
        const struct unwoven pair = vf_load_unwoven(pairs + 2 * i);
        vf_store(right + i, pair.odd);
        vf_store(left + i, pair.even);
    }
}

/* Coefficients for LANES frames of 1 to LANES channels, as wide[coefficient][frame]. Spare lanes
 * repeat the last channel. */
INLINE void lanes_design_wide(struct recursion r, const void *context, struct cursor at, int count,
                              vf (*wide)[LANES]) {
    vf coef[LANES_MAX_COEFS];
    int lane = 0;
    do {
        r.design(context, at, coef);
        at.channel++;
        UNROLL for (int k = 0; k < r.coefs; k++) {
            wide[k][lane] = coef[k];
        }
    } while (++lane < count);
    for (; lane < LANES; lane++) {
        UNROLL for (int k = 0; k < r.coefs; k++) {
            wide[k][lane] = coef[k];
        }
    }
    for (int k = 0; k < r.coefs; k++)
        vf_transpose(wide[k]);
}

INLINE void lanes_design_shared(struct recursion r, const void *context, struct cursor at,
                                vf *shared) {
    vf coef[LANES_MAX_COEFS];
    r.design(context, at, coef);
    UNROLL for (int k = 0; k < r.coefs; k++) {
        shared[k] = coef[k];
    }
}

/* Picks one frame's coefficients out of those designed for LANES frames. */
INLINE void lanes_pick(struct recursion r, enum motion motion, const vf *shared, vf (*wide)[LANES],
                       int frame, vf *coef) {
    UNROLL for (int k = 0; k < r.coefs; k++) {
        if (motion == MOTION_SHARED)
            coef[k] = vf_all(((const float *)&shared[k])[frame]);
        if (motion == MOTION_WIDE)
            coef[k] = wide[k][frame];
    }
}

/* Up to LANES channels, from `first` on. */
INLINE void lanes_run_group(struct recursion r, const void *context, const struct block *block,
                            enum motion motion, int first, int shift, vf *saved) {
    const int left = block->setup->channels - first, count = left < LANES ? left : LANES;
    const int frames = block->frames << shift;
    vf state[LANES_MAX_STATES], coef[LANES_MAX_COEFS], tile[LANES];
    vf shared[2][LANES_MAX_COEFS], wide[LANES_MAX_COEFS][LANES];

    UNROLL for (int k = 0; k < r.states; k++) {
        state[k] = saved[k];
    }
    if (motion == MOTION_STILL)
        r.design(context, (struct cursor){block->params, 0, 0}, coef);
    if (motion == MOTION_SHARED)
        lanes_design_shared(r, context, (struct cursor){block->params, 0, 0}, shared[0]);

    for (int frame = 0; frame < frames; frame += LANES) {
        const int now = frame >> shift, next = now + LANES, turn = now / LANES & 1;
        /* One tile ahead, the design's long wait for a division overlaps this tile's ticks. */
        if (motion == MOTION_SHARED && now % LANES == 0 && next < block->frames)
            lanes_design_shared(r, context, (struct cursor){block->params, 0, next}, shared[!turn]);
        if (motion == MOTION_WIDE && now % LANES == 0)
            lanes_design_wide(r, context, (struct cursor){block->params, first, now}, count, wide);

        if (r.brief && motion != MOTION_WIDE && shift == 0 && frames - frame >= LANES) {
            vf rows[LANES];
            lanes_gather(rows, block->in + first, count, frame);
            UNROLL for (int i = 0; i < LANES; i++) {
                lanes_pick(r, motion, shared[turn], wide, i, coef);
                rows[i] = r.tick(context, coef, state, rows[i]);
            }
            lanes_scatter(rows, block->out + first, count, frame);
            continue;
        }
        lanes_gather(tile, block->in + first, count, frame);
        const int length = frames - frame < LANES ? frames - frame : LANES;
        for (int i = 0; i < length; i++) {
            lanes_pick(r, motion, shared[turn], wide, ((frame + i) >> shift) % LANES, coef);
            tile[i] = r.tick(context, coef, state, tile[i]);
        }
        lanes_scatter(tile, block->out + first, count, frame);
    }
    UNROLL for (int k = 0; k < r.states; k++) {
        saved[k] = state[k];
    }
}

/* Coefficients for LANES frames: one float a frame, or a pair where the two channels differ. */
INLINE void pair_design(struct recursion r, const void *context, const struct block *block,
                        enum motion motion, int frame, float (*to)[2 * LANES]) {
    vf left[LANES_MAX_COEFS], right[LANES_MAX_COEFS];
    r.design(context, (struct cursor){block->params, 0, frame}, left);
    if (motion == MOTION_WIDE)
        r.design(context, (struct cursor){block->params, block->setup->channels - 1, frame}, right);
    UNROLL for (int k = 0; k < r.coefs; k++) {
        if (motion == MOTION_WIDE)
            vf_store_woven(to[k], left[k], right[k]);
        else
            vf_store(to[k], left[k]);
    }
}

INLINE void pair_tick(struct recursion r, const void *context, enum motion motion,
                      float (*designed)[2 * LANES], int i, vf *coef, vf *state, float *pairs) {
    UNROLL for (int k = 0; k < r.coefs; k++) {
        if (motion == MOTION_SHARED)
            coef[k] = vf_all(designed[k][i]);
        if (motion == MOTION_WIDE)
            coef[k] = vf_all_pairs(designed[k] + 2 * i);
    }
    const vf out = r.tick(context, coef, state, vf_all_pairs(pairs + 2 * i));
    memcpy(pairs + 2 * i, &out, 2 * sizeof(float));
}

/* One or two channels, which every pair of lanes repeats. Loads then do the work of a transpose. */
INLINE void lanes_run_pair(struct recursion r, const void *context, const struct block *block,
                           enum motion motion, vf *saved) {
    const int frames = block->frames, last = block->setup->channels - 1;
    _Alignas(DSP_ALIGN) float pairs[2 * DSP_CHUNK], designed[2][LANES_MAX_COEFS][2 * LANES];
    vf state[LANES_MAX_STATES], coef[LANES_MAX_COEFS];
    UNROLL for (int k = 0; k < r.states; k++) {
        state[k] = saved[k];
    }
    if (motion == MOTION_STILL)
        r.design(context, (struct cursor){block->params, 0, 0}, coef);
    else
        pair_design(r, context, block, motion, 0, designed[0]);

    const float *left = block->in[0], *right = block->in[last];
    for (int frame = 0; frame < frames; frame += LANES)
        vf_store_woven(pairs + 2 * frame, vf_load(left + frame), vf_load(right + frame));
    int frame = 0;
    for (; frame + LANES <= frames; frame += LANES) {
        const int turn = frame / LANES & 1;
        if (motion != MOTION_STILL && frame + LANES < frames)
            pair_design(r, context, block, motion, frame + LANES, designed[!turn]);
        UNROLL for (int i = 0; i < LANES; i++) {
            pair_tick(r, context, motion, designed[turn], i, coef, state, pairs + 2 * frame);
        }
    }
    for (int i = 0; frame + i < frames; i++)
        pair_tick(r, context, motion, designed[frame / LANES & 1], i, coef, state,
                  pairs + 2 * frame);
    lanes_unweave(pairs, block->out[0], block->out[last], frames);
    UNROLL for (int k = 0; k < r.states; k++) {
        saved[k] = state[k];
    }
}

/* Runs a block whose `in` and `out` are 2^shift times as long as its parameters; they may be the
 * same buffers. Each group of channels keeps its state `stride` vectors after the last one's. */
INLINE void lanes_run_oversampled(struct recursion r, const void *context,
                                  const struct block *block, int shift, vf *state, int stride) {
    for (int first = 0; first < block->setup->channels; first += LANES, state += stride) {
        if (block->motion == MOTION_STILL)
            lanes_run_group(r, context, block, MOTION_STILL, first, shift, state);
        else if (block->motion == MOTION_SHARED)
            lanes_run_group(r, context, block, MOTION_SHARED, first, shift, state);
        else
            lanes_run_group(r, context, block, MOTION_WIDE, first, shift, state);
    }
}

INLINE void lanes_run(struct recursion r, const void *context, const struct block *block, vf *state,
                      int stride) {
    if (!r.brief || block->setup->channels > 2)
        lanes_run_oversampled(r, context, block, 0, state, stride);
    else if (block->motion == MOTION_STILL)
        lanes_run_pair(r, context, block, MOTION_STILL, state);
    else if (block->motion == MOTION_SHARED)
        lanes_run_pair(r, context, block, MOTION_SHARED, state);
    else
        lanes_run_pair(r, context, block, MOTION_WIDE, state);
}
