/* An equalizer's sections, in series. In the symbols of dsp/kernel/svf.h, one frame is
 *
 *     for each section:   x <- dry * x + band * bp + low * lp
 *
 * There each section waits for the one before. The pipeline lays still sections across the lanes,
 * on two channels, and at step t section i works on frame t - i, so all advance at once. It fills
 * and drains within a chunk, and so adds no latency. */
#pragma once

#include "dsp/kernel/svf.h"
#include "dsp/unit.h"

/* The mix is folded into the loop, so that the output need not wait for the states' steps. With
 * error = x - s2, bp = s1 + (CROSS error - LEAK s1) / 2 and lp = s2 + (DIRECT error + CROSS s1) /
 * 2, it is OF_INPUT x + OF_BAND s1 + OF_ERROR error. */
enum { OF_INPUT = SVF_LOOP_COEFS, OF_BAND, OF_ERROR, FOLDED_COEFS };

INLINE void folded_design(struct svf_shape shape, vf *coef) {
    svf_design_loop(shape.g, shape.damping, coef);
    const vf band = 0.5f * shape.band, low = 0.5f * shape.low;
    coef[OF_INPUT] = shape.dry + shape.low;
    coef[OF_BAND] = shape.band - band * coef[SVF_LEAK] + low * coef[SVF_CROSS];
    coef[OF_ERROR] = band * coef[SVF_CROSS] + low * coef[SVF_DIRECT] - shape.low;
}

INLINE vf folded_tick(const vf *coef, vf *state, vf x) {
    const vf s1 = state[0], error = x - state[1];
    svf_advance(coef, state, x);
    return (coef[OF_INPUT] * x + coef[OF_BAND] * s1) + coef[OF_ERROR] * error;
}

/* Section i lies in row i % rows, in the pair of lanes i / rows. Only the step from the last row to
 * the first then crosses lanes. */
enum { PAIRS = LANES / 2, MAX_ROWS = 3, PIPELINE_SECTIONS = PAIRS * MAX_ROWS };

struct pipeline {
    vf coef[MAX_ROWS][FOLDED_COEFS];
    vf state[MAX_ROWS][SVF_STATES];
};

INLINE int pipeline_rows(int sections) {
    return (sections + PAIRS - 1) / PAIRS;
}

/* Frames of two channels, with room for the pipeline to drain. */
struct stereo_chunk {
    _Alignas(DSP_ALIGN) float samples[2 * (DSP_CHUNK + 2 * PIPELINE_SECTIONS)];
};

struct pipeline_registers {
    vf out[MAX_ROWS];
    vf state[MAX_ROWS][SVF_STATES];
};

/* `frames` is 0 while every section has a frame to work on. Returns the finished frame's pair. */
INLINE vf pipeline_step(const struct pipeline *pipeline, struct pipeline_registers *live, int rows,
                        const float *pair, int step, int frames) {
    vf in = vf_shift_in_pair(live->out[rows - 1], vf_all_pairs(pair));
    UNROLL for (int row = 0; row < rows; row++) {
        vf next[SVF_STATES] = {live->state[row][0], live->state[row][1]};
        const vf out = folded_tick(pipeline->coef[row], next, in);
        const vi frame = step - row - rows * ((vi){LANE_INDICES} >> 1);
        UNROLL for (int k = 0; k < SVF_STATES; k++) {
            if (frames)
                next[k] = vf_select((frame >= 0) & (frame < frames), next[k], live->state[row][k]);
            live->state[row][k] = next[k];
        }
        in = live->out[row];
        live->out[row] = out;
    }
    return live->out[rows - 1];
}

INLINE void store_last_pair(float *to, vf x) {
    memcpy(to, (const float *)&x + LANES - 2, 2 * sizeof(float));
}

INLINE void pipeline_run(struct pipeline *pipeline, int rows, struct stereo_chunk *signal,
                         int frames) {
    const int lag = rows * PAIRS - 1;
    float *pairs = signal->samples;
    struct pipeline_registers live;
    UNROLL for (int row = 0; row < rows; row++) {
        live.out[row] = vf_all(0);
        live.state[row][0] = pipeline->state[row][0];
        live.state[row][1] = pipeline->state[row][1];
    }
    memset(pairs + 2 * frames, 0, sizeof(float) * 2 * (size_t)lag);
    int step = 0;
    for (; step < lag; step++)
        pipeline_step(pipeline, &live, rows, pairs + 2 * step, step, frames);
    for (; step < frames; step++)
        store_last_pair(pairs + 2 * (step - lag),
                        pipeline_step(pipeline, &live, rows, pairs + 2 * step, step, 0));
    for (; step < frames + lag; step++)
        store_last_pair(pairs + 2 * (step - lag),
                        pipeline_step(pipeline, &live, rows, pairs + 2 * step, step, frames));
    UNROLL for (int row = 0; row < rows; row++) {
        pipeline->state[row][0] = live.state[row][0];
        pipeline->state[row][1] = live.state[row][1];
    }
}
