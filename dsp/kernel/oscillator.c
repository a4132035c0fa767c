/* A phase accumulator, and the waves that are read from it. In cycles:
 *
 *     phase[n+1] = phase[n] + hz[n] / rate
 *     phase[n] + offset = m + p,   with m whole and 0 <= p < 1
 *
 *     sine       sin(2 pi p)                 saw      2 (p - jump(1)) - 1
 *     triangle   asin(sin(2 pi p)) 2 / pi    square   1 - 2 jump(1/2) + 2 jump(1)
 *     random     r[m] + (r[m+1] - r[m]) jump(1)
 *     drift      r[m] + (r[m+1] - r[m]) ease(p)
 *
 * While it is synced, hz = tempo / (60 sync), and the phase starts from the beat's position / sync.
 *
 * ease(t) = 3t^2 - 2t^3 with t held to 0..1, jump(c) = ease(1 + (p - c) / edge) rises over the
 * `edge` of a cycle before c, and r[m] is a hash of m and the seed. While hz stands still, the
 * tuned form has phase[n] = phase[0] + n hz / rate in the lanes; in integers, that sum is exact. */
#include "dsp/kernel/oscillator.h"

#include <math.h>

#define WIDEST_EDGE 0.125f /* of a cycle, so that a fast square is still one */

static uint64_t increment(float hz, float rate) {
    const float held = hz < 0.5f * rate ? hz : 0.5f * rate;
    return (uint64_t)(int64_t)((double)held * (0x1p48 / rate));
}

/* Only the very first round has none before it, so a later one counts as the second. */
OUT_OF_LINE static void land_on_beat(struct oscillator *oscillator, const struct block *block,
                                     struct pace pace) {
    const double round = pace.round ? pace.round : 0x1p16;
    const double cycles = block->beat->position / pace.sync;
    double within = fmod(cycles, round);
    within += within < 0 ? round : 0;
    within = within < round ? within : 0;
    within += pace.round && within != cycles ? round : 0;
    for (int c = 0; c < block->setup->channels; c++)
        oscillator->phase[c] = (uint64_t)(within * 0x1p48);
    oscillator->jumps = block->beat->jumps;
}

void oscillator_step(struct oscillator *oscillator, const struct block *block, struct pace pace,
                     int channel, bool cycles, struct phases *phases) {
    const float rate = block->setup->rate;
    phases->hz = *pace.rate;
    if (pace.sync > 0) {
        if (pace.sync != oscillator->sync || block->beat->jumps != oscillator->jumps)
            land_on_beat(oscillator, block, pace);
        vf_store(phases->synced, vf_all(fminf(block->beat->pace / 60 / pace.sync, 8000)));
        phases->hz = (struct param_buffer){.frames = phases->synced, .value = phases->synced[0]};
    }
    oscillator->sync = pace.sync;
    uint64_t phase = oscillator->phase[channel];
    if (cycles || phases->hz.mask) {
        for (int i = 0; i < block->frames; i++) {
            phases->fraction[i] = (uint32_t)(phase >> 16);
            phases->cycle[i] = (uint32_t)(phase >> CYCLE_SHIFT);
            phase += increment(buffer_at(&phases->hz, channel, i), rate);
        }
        for (int i = block->frames; i % LANES; i++)
            phases->fraction[i] = phases->cycle[i] = 0;
        oscillator->phase[channel] = phase;
        return;
    }
    /* The same sum, in two parts that fit a lane. */
    const uint64_t step = increment(phases->hz.value, rate);
    const uint32_t high_step = (uint32_t)(step >> 16), low_step = step & 0xffff;
    vu high = (uint32_t)(phase >> 16) + high_step * (vu){LANE_INDICES};
    vu low = (uint32_t)(phase & 0xffff) + low_step * (vu){LANE_INDICES};
    for (int i = 0, frames = block->frames; i < frames; i += LANES) {
        *(vu *)(phases->fraction + i) = high + (low >> 16);
        high += high_step * LANES;
        low += low_step * LANES;
    }
    oscillator->phase[channel] = phase + step * (uint64_t)block->frames;
}

/* From -1 to 1, the same for the same cycle and seed. */
INLINE vf random_of(vu cycle, uint32_t seed) {
    vu x = ((cycle & 0xffff) + 1) * 0x9e3779b9u + seed * 0x85ebca6bu;
    x = (x ^ x >> 16) * 0x7feb352du;
    x = (x ^ x >> 15) * 0x846ca68bu;
    return vf_from_int((vi)(x ^ x >> 16)) * 0x1p-31f;
}

INLINE vf jumping_wave(enum wave shape, vf p, vf edge, vu cycle, uint32_t seed) {
    const vf slope = 1.0f / edge, ending = vf_ease((p - 1.0f) * slope + 1.0f);
    if (shape == WAVE_SAW)
        return 2.0f * (p - ending) - 1.0f;
    if (shape == WAVE_SQUARE)
        return 1.0f + 2.0f * (ending - vf_ease((p - 0.5f) * slope + 1.0f));
    return vf_mix(random_of(cycle, seed), random_of(cycle + 1, seed),
                  shape == WAVE_DRIFT ? vf_ease(p) : ending);
}

INLINE void draw(enum wave shape, bool offset, const struct waveform *wave,
                 const struct phases *phases, int channel, int frames, float *out) {
    vi whole = {0};
    vu part = {0};
    for (int i = 0; i < frames; i += LANES) {
        if (offset && (i == 0 || wave->stereo->mask || (wave->phase && wave->phase->mask))) {
            const vf degrees = (float)channel * buffer_load(wave->stereo, channel, i) +
                               (wave->phase ? buffer_load(wave->phase, channel, i) : vf_all(0));
            const vf turns = degrees / 360.0f + wave->turn;
            whole = vf_truncate(turns);
            whole += turns < vf_from_int(whole);
            part =
                (vu)vf_truncate(vf_min(turns - vf_from_int(whole), vf_all(1 - 0x1p-24f)) * 0x1p31f)
                << 1;
        }
        const vu fraction = *(const vu *)(phases->fraction + i) + part;
        const vf centred = vf_from_int((vi)fraction) * 0x1p-32f;
        if (shape == WAVE_SINE) {
            vf_store(out + i, vf_sin_turns(centred));
        } else if (shape == WAVE_TRIANGLE) {
            const vf distance = vf_abs(centred);
            vf_store(out + i, vf_with_sign(4.0f * vf_min(distance, 0.5f - distance), centred));
        } else {
            const vf ms =
                wave->edge ? buffer_load(wave->edge, channel, i) : vf_all(DEFAULT_EDGE_MS);
            const vf edge =
                vf_clamp(0.001f * ms * buffer_load(&phases->hz, channel, i), 1e-6f, WIDEST_EDGE);
            vu cycle = (vu)whole - (vu)(fraction < part);
            if (shape >= WAVE_RANDOM)
                cycle += *(const vu *)(phases->cycle + i);
            const vf p = vf_from_int((vi)(fraction >> 1)) * 0x1p-31f;
            vf_store(out + i, jumping_wave(shape, p, edge, cycle, wave->seed));
        }
    }
}

void oscillator_draw(const struct waveform *wave, const struct phases *phases, int channel,
                     int frames, float *out) {
    const bool offset = channel || wave->turn != 0 || (wave->phase && !buffer_is_zero(wave->phase));
    if (wave->shape == WAVE_SINE && !offset)
        draw(WAVE_SINE, false, wave, phases, channel, frames, out);
    else if (wave->shape == WAVE_SINE)
        draw(WAVE_SINE, true, wave, phases, channel, frames, out);
    else
        draw(wave->shape, true, wave, phases, channel, frames, out);
}
