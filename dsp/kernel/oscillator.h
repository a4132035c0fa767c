/* The oscillator behind `lfo`, `steps` and the allpass effects' sweeps. Its phase is an integer, so
 * it neither drifts nor depends on where chunks are cut. */
#pragma once

#include "dsp/kernel/lanes.h"
#include "dsp/kernel/leap.h"

enum wave { WAVE_SINE, WAVE_TRIANGLE, WAVE_SAW, WAVE_SQUARE, WAVE_RANDOM, WAVE_DRIFT };
#define WAVE_NAMES "sine", "triangle", "saw", "square", "random", "drift"
#define EDGED_WAVES (BIT(WAVE_SAW) | BIT(WAVE_SQUARE) | BIT(WAVE_RANDOM))
#define DEFAULT_EDGE_MS 5.0f

/* Table rows. */
#define PARAM_RATE(initial) PARAM_LOG("rate", "Hz", 0.01f, 8000, initial)
#define PARAM_SYNC(help_)                                                                          \
    PARAM_LINEAR("sync", "beats", 0, 64, 0), .kind = PARAM_INSTANT, .help = (help_)
#define SYNC_ROW PARAM_SYNC("Beats of the tempo in one cycle; at 0, rate sets the speed")
#define STEREO_ROW                                                                                 \
    PARAM_LINEAR("stereo", "degrees", -360, 360, 0), .help = "How far each channel leads the last"

enum { CYCLE_SHIFT = 48 }; /* a phase is 16 bits of whole cycles, then the fraction */

struct oscillator {
    uint64_t phase[DSP_MAX_CHANNELS];
    float sync; /* when either of these changes, it takes its phase from the beat */
    uint32_t jumps;
};

struct pace {
    const struct param_buffer *rate;
    float sync;
    uint32_t round; /* cycles after which its output repeats; 0 if that is never */
};

/* One channel's way through a chunk. */
struct phases {
    _Alignas(DSP_ALIGN) uint32_t fraction[DSP_CHUNK];
    uint32_t cycle[DSP_CHUNK]; /* only if asked for */
    struct param_buffer hz;
    _Alignas(DSP_ALIGN) float synced[DSP_MAX_LANES];
};

struct waveform {
    enum wave shape;
    const struct param_buffer *phase, *stereo, *edge; /* the first and the last may be NULL */
    float turn;                                       /* a further offset, in cycles */
    uint32_t seed;
};

#define oscillator_step ISA_NAME(oscillator_step)
#define oscillator_draw ISA_NAME(oscillator_draw)

/* Call it for channel 0, and for each other channel in turn if oscillator_is_wide(). */
void oscillator_step(struct oscillator *oscillator, const struct block *block, struct pace pace,
                     int channel, bool cycles, struct phases *phases);

/* From -1 to 1. The random shapes need the phases' cycles. */
void oscillator_draw(const struct waveform *wave, const struct phases *phases, int channel,
                     int frames, float *out);

INLINE bool oscillator_is_wide(const struct oscillator *oscillator, const struct block *block,
                               struct pace pace) {
    const int last = block->setup->channels - 1;
    return pace.rate->stride || (last > 0 && oscillator->phase[last] != oscillator->phase[0]);
}

/* After a chunk in which only channel 0 was stepped. */
INLINE void oscillator_share(struct oscillator *oscillator, const struct block *block) {
    for (int c = 1; c < block->setup->channels; c++)
        oscillator->phase[c] = oscillator->phase[0];
}

/* On its way to or from an audio rate, a glide would pass rates that sound rougher than either. */
INLINE bool oscillator_rate_leaps(struct jump jump, float sync) {
    return sync == 0 && fmaxf(jump.from, jump.to) > 20 && leap_either_way(jump, 2);
}

/* A glide of the phase would hurry a wave through its edges, or through whole cycles. */
INLINE bool oscillator_phase_leaps(struct jump jump, enum wave shape) {
    return !jump.in_stream &&
           fabsf(jump.to - jump.from) > (BIT(shape) & EDGED_WAVES ? 1.0f : 360.0f);
}

INLINE bool buffer_is_zero(const struct param_buffer *buffer) {
    return !buffer->mask && buffer->value == 0;
}

INLINE float buffer_at(const struct param_buffer *buffer, int channel, int frame) {
    return buffer->frames[channel * buffer->stride + (frame & buffer->mask)];
}

/* From 0 to 1 as x does, with no slope at either end. */
INLINE vf vf_ease(vf x) {
    const vf held = vf_clamp(x, 0, 1);
    return held * held * (3.0f - 2.0f * held);
}

/* From 0 to 1. */
INLINE vf phases_fraction(const struct phases *phases, int frame) {
    return vf_from_int((vi)(*(const vu *)(phases->fraction + frame) >> 1)) * 0x1p-31f;
}
