/* A single-sideband modulator in a feedback loop. With the allpass rows I and Q of quadrature.h,
 * of which Q lags by 90 degrees, and the feedback k:
 *
 *     u[n]       = x[n] + k (B y)[n - 1]
 *     y[n]       = (I u)[n] cos(2 pi phase[n]) - (Q u)[n] sin(2 pi phase[n])
 *     phase[n+1] = phase[n] + shift[n] / rate
 *
 * Towards DC and Nyquist the rows fall into step, and the gain reaches sqrt(2). B keeps that out of
 * the loop: it is a one-pole highpass on the lowest pole, and a lowpass on the highest. */
#include "dsp/effects/shifter/quadrature.h"
#include "dsp/kernel/models.h"
#include "dsp/kernel/oscillator.h"
#include "dsp/loudness/loudness.h"

enum { COSINE, SINE, LOOP_GAIN, COEFS };
enum { HIGHPASS = QUADRATURE_POLES, LOWPASS, RETURNED, STATES };

INLINE vf allpass(float a, vf *state, vf x) {
    const vf y = a * x + *state;
    *state = x - a * y;
    return y;
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf x) {
    const float *a = context;
    vf i = model_within_headroom(x + coef[LOOP_GAIN] * state[RETURNED]), q = i;
    UNROLL for (int pole = 0; pole < QUADRATURE_POLES; pole += 2) {
        q = allpass(a[pole], &state[pole], q);
        i = allpass(a[pole + 1], &state[pole + 1], i);
    }
    const vf y = i * coef[COSINE] - q * coef[SINE];
    const vf high = y - allpass(a[0], &state[HIGHPASS], y);
    state[RETURNED] = high + allpass(a[QUADRATURE_POLES - 1], &state[LOWPASS], high);
    return y;
}

enum { SHIFT, FEEDBACK, STEREO, AUTO_GAIN, PARAMS };

static const struct param_info params[] = {
    [SHIFT] = {PARAM_LINEAR("shift", "Hz", -5000, 5000, 0),
               .help = "What is added to every frequency"},
    [FEEDBACK] = {PARAM_LINEAR("feedback", NULL, -0.95f, 0.95f, 0),
                  .help = "Shifts the output again and again; at a small shift, raises peaks"},
    [STEREO] = {STEREO_ROW},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as feedback changes")},
};

/* From -0.5 to 0.5. */
INLINE vf wrap(vf turns) {
    return turns - vf_from_int(vf_truncate(turns + vf_with_sign(vf_all(0.5f), turns)));
}

/* The carrier's phase, in turns, stands in the place of `shift`. */
INLINE void design(const void *context, struct cursor at, vf *coef) {
    (void)context;
    const vf turns = cursor_read(at, SHIFT);
    coef[COSINE] = vf_sin_turns(0.25f - vf_abs(turns));
    coef[SINE] = vf_sin_turns(turns);
    coef[LOOP_GAIN] = 0.25f * cursor_read(at, FEEDBACK); /* tick() leaves out B's two halves */
}

struct state {
    uint64_t phase[DSP_MAX_CHANNELS]; /* in 2^-64 turns */
    bool designed;
    float a[QUADRATURE_POLES];
    _Alignas(DSP_ALIGN) vf lanes[];
};

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = sizeof(struct state) + lanes_state_bytes(setup, STATES),
                               .scratch = sizeof(float) * DSP_CHUNK * (size_t)setup->channels};
}

/* A glide of `stereo` is a shift too, for as long as it lasts. Feedback adds a shift again with
 * every round. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const float way = fabsf(jump.to - jump.from), fed_back = fabsf(buffers[FEEDBACK].value);
    if (jump.in_stream)
        return false;
    if (jump.param == STEREO)
        return way / 360 * 1000 / jump.ms > 40 * (1 - fed_back) * (1 - fed_back);
    return jump.param == SHIFT && fed_back >= 0.5f && way > 50;
}

/* A shift can be more than half a turn a frame, which would not fit the signed step. */
INLINE uint64_t increment(float hz, double per_hz) {
    return (uint64_t)(int64_t)(hz * per_hz) << 2;
}

/* Writes one channel's phases, and returns the one that follows them. */
static uint64_t turn_carrier(uint64_t phase, const struct block *block, int channel, float *turns) {
    const struct param_buffer shift = block->params[SHIFT], stereo = block->params[STEREO];
    const double per_hz = block->setup->at_rest ? 0 : 0x1p62 / block->setup->rate;
    const uint64_t steady = increment(shift.value, per_hz);
    const int frames = block->frames;
    _Alignas(DSP_ALIGN) uint32_t fraction[DSP_CHUNK] = {0};
    for (int i = 0; i < frames; i++) {
        fraction[i] = (uint32_t)(phase >> 32);
        phase += shift.mask ? increment(buffer_at(&shift, channel, i), per_hz) : steady;
    }
    for (int i = 0; i < frames; i += LANES) {
        const vf lead = wrap((float)channel * buffer_load(&stereo, channel, i) / 360.0f);
        vf_store(turns + i, wrap(vf_from_int(*(const vi *)(fraction + i)) * 0x1p-32f + lead));
    }
    return phase;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const int channels = block->setup->channels;
    if (!state->designed)
        quadrature_design(state->a, block->setup->rate);
    state->designed = true;

    bool wide = block->motion == MOTION_WIDE || !buffer_is_zero(&block->params[STEREO]);
    for (int c = 1; c < channels; c++)
        wide |= state->phase[c] != state->phase[0];
    float *turns = block->scratch;
    for (int c = 0; c < channels; c++)
        state->phase[c] = c == 0 || wide
                              ? turn_carrier(state->phase[c], block, c, turns + c * DSP_CHUNK)
                              : state->phase[0];

    struct param_buffer buffers[PARAMS];
    memcpy(buffers, block->params, sizeof buffers);
    buffers[SHIFT] = (struct param_buffer){turns, ~0, wide ? DSP_CHUNK : 0};
    struct block turned = *block;
    turned.params = buffers;
    turned.motion = wide ? MOTION_WIDE : MOTION_SHARED;
    lanes_run((struct recursion){COEFS, STATES, design, tick}, state->a, &turned, state->lanes,
              STATES);
    return 0;
}

DEFINE_UNIT(shifter) = {
    .name = "shifter",
    .help = "Moves every frequency by the same number of Hz; also a barber-pole phaser",
    .advice = "Tens or hundreds of Hz pull harmonics apart, into bells and metal. Below 2 Hz, with "
              "`mix = 0.5`, it is a phaser whose notches rise for ever, or fall if `shift` is "
              "negative. `feedback` raises the peaks by up to 26 dB, so trim it with `level`. "
              "What is shifted past 0 Hz or half the sample rate folds back. A plot shows the "
              "carrier standing still.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &shifter_loudness,
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
