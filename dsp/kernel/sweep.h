/* What the phaser and the flanger share: their first parameters, and the LFO that sweeps them. With
 * wave[n] from oscillator.c, the swept value is centre * 2^(depth * wave[n]). */
#pragma once

#include "dsp/kernel/oscillator.h"

enum { CENTRE, RATE, DEPTH, FEEDBACK, BLEND, STEREO, SYNC, SHAPE, INVERT, SWEEP_PARAMS };

static const char *const sweep_shapes[] = {WAVE_NAMES};

/* All rows but the centre's. */
#define SWEEP_PARAM_ROWS(rate_)                                                                    \
    [RATE] = {PARAM_RATE(rate_), .help = "Sweeps a second"},                                       \
    [DEPTH] = {PARAM_LINEAR("depth", "octaves", 0, 6, 1),                                          \
               .help = "How far it sweeps either way; 0 stands still"},                            \
    [FEEDBACK] = {PARAM_LINEAR("feedback", NULL, -0.95f, 0.95f, 0),                                \
                  .help = "Sharpens the peaks, and raises them"},                                  \
    [BLEND] = {PARAM_LINEAR("blend", NULL, 0, 1, 0.5f),                                            \
               .help = "0.5 makes the deepest notches, and 1 a vibrato"},                          \
    [STEREO] = {STEREO_ROW}, [SYNC] = {SYNC_ROW},                                                  \
    [SHAPE] = {PARAM_CHOICES("shape", sweep_shapes), .help = "The wave of the sweep"},             \
    [INVERT] = {PARAM_TOGGLE("invert"), .help = "Swaps the notches and the peaks"}

INLINE size_t sweep_bytes(const struct unit_setup *setup, int voices) {
    return sizeof(float) * DSP_CHUNK * (size_t)setup->channels * (size_t)voices;
}

INLINE bool sweep_leaps(const struct param_buffer *buffers, struct jump jump) {
    if (buffer_is_zero(&buffers[DEPTH]))
        return false;
    return jump.param == RATE ? oscillator_rate_leaps(jump, buffers[SYNC].value)
                              : jump.param == STEREO &&
                                    oscillator_phase_leaps(jump, (enum wave)buffers[SHAPE].value);
}

INLINE void sweep_apply(const struct block *block, int channel, float *wave) {
    const struct param_buffer centre = block->params[CENTRE], depth = block->params[DEPTH];
    for (int i = 0; i < block->frames; i += LANES) {
        const vf octaves = buffer_load(&depth, channel, i) * vf_load(wave + i);
        vf_store(wave + i, buffer_load(&centre, channel, i) * vf_exp2(octaves));
    }
}

/* The swept centre of each voice, in the block's scratch. The voices are spread over the cycle. */
INLINE void sweep_run(struct oscillator *oscillator, const struct block *block, int voices,
                      struct param_buffer *swept) {
    const struct param_buffer *buffers = block->params;
    const struct pace pace = {&buffers[RATE], buffers[SYNC].value};
    struct waveform wave = {.shape = block_choice(block, SHAPE), .stereo = &buffers[STEREO]};
    const bool still = block->setup->at_rest || buffer_is_zero(&buffers[DEPTH]);
    const bool apart = oscillator_is_wide(oscillator, block, pace);
    const bool wide =
        apart || buffers[CENTRE].stride || buffers[DEPTH].stride || !buffer_is_zero(wave.stereo);
    const int channels = block->setup->channels;
    struct phases phases;
    for (int v = 0; v < voices; v++) {
        float *frames = (float *)block->scratch + v * channels * DSP_CHUNK;
        swept[v] = still ? buffers[CENTRE]
                         : (struct param_buffer){frames, ~0, wide && channels > 1 ? DSP_CHUNK : 0};
    }
    for (int c = 0; c < channels && (c == 0 || wide); c++) {
        if (c == 0 || apart)
            oscillator_step(oscillator, block, pace, c, wave.shape >= WAVE_RANDOM, &phases);
        for (int v = 0; v < voices && !still; v++) {
            float *frames = (float *)block->scratch + (v * channels + c) * DSP_CHUNK;
            wave.turn = (float)v / (float)voices;
            wave.seed = (uint32_t)v;
            oscillator_draw(&wave, &phases, c, block->frames, frames);
            sweep_apply(block, c, frames);
        }
    }
    if (!apart)
        oscillator_share(oscillator, block);
}
