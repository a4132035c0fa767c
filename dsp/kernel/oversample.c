/* Each doubling of the rate is one half-band filter h, of 4P - 1 taps with P = `pairs`:
 *
 *     up     y[m] = sum over j of h[j] u[m - j],   where u[2n] = x[n] and u[2n + 1] = 0
 *     down   y[n] = sum over j of h[j] x[2n - j] / 2
 *
 * h is symmetric, its even taps are h[2i] = taps[i], and its odd taps are zero but for the
 * centre's, h[2P - 1] = 1. So of its two phases one is a symmetric FIR and the other a delay, and
 * the tuned form runs those at the lower rate. With fir(x)[n] = sum over i of h[2i] x[n - i]:
 *
 *     up     y[2n] = fir(x)[n],   y[2n + 1] = x[n - P + 1]
 *     down   y[n] = (fir(even)[n] + odd[n - P]) / 2,   where even[n] = x[2n], odd[n] = x[2n + 1]
 *
 * Where round_trip() is odd, the way down starts one sample later, at x[2n + 1 - j].
 *
 * With minimum phase, minimum_phase.c takes the place of the first filter, which is the long one.
 */
#include "dsp/kernel/oversample.h"

#include "dsp/kernel/lanes.h"
#include "dsp/kernel/minimum_phase.h"

enum {
    DEFAULT_SHIFT = 1,
    MAX_PAIRS = 15,
    PAST = 32, /* samples kept from chunk to chunk: 2 * MAX_PAIRS at least, in whole vectors */
    LONGEST = DSP_CHUNK << (OVERSAMPLE_MAX_SHIFT - 1), /* at a stage's lower rate */
};

/* Equiripple, with the passband ending at 5/12 of the base rate. Later stages have a wider gap to
 * fall in, and so fewer taps. */
static const struct half_band {
    int pairs;
    float taps[MAX_PAIRS]; /* half of the FIR phase, from the outside in; they sum to 1/2 */
} stages[OVERSAMPLE_MAX_SHIFT] = {
    {15,
     {0.000227886701f, -0.000577697836f, 0.00126316304f, -0.00242613024f, 0.00426757822f,
      -0.00703753075f, 0.0110487956f, -0.016707509f, 0.0245816595f, -0.0355580875f, 0.0512257754f,
      -0.0749347627f, 0.115413436f, -0.204862844f, 0.634138148f}},
    {4, {-0.00526281669f, 0.034940906f, -0.136741964f, 0.607015436f}},
    {3, {0.0134085059f, -0.102454256f, 0.589052081f}},
};

struct stage_history {
    _Alignas(DSP_ALIGN) float input[PAST];
    float even[PAST], odd[PAST];
};

struct oversample_history {
    bool stale;
    struct stage_history stages[]; /* `shift` of them for each channel */
    /* With minimum phase, then a `struct minimum_phase` for each group of channels. */
};

static int read_shift(const struct setting *group, struct errors *errors) {
    const struct setting *key = setting_find(group, "oversample");
    if (!key)
        return DEFAULT_SHIFT;
    for (int shift = 0; shift <= OVERSAMPLE_MAX_SHIFT; shift++) {
        if (key->kind == SETTING_NUMBER && key->number == 1 << shift)
            return shift;
    }
    errors_add(errors, key, "oversample must be the number 1, 2, 4 or 8");
    return DEFAULT_SHIFT;
}

static bool read_minimum_phase(const struct setting *group, struct errors *errors) {
    static const char *const phases[] = {"linear", "minimum"};
    static const struct param_info phase = {PARAM_CHOICES("oversample_phase", phases)};
    const struct setting *key = setting_find(group, phase.name);
    if (!key)
        return false;
    const int choice = key->kind == SETTING_TEXT ? param_find_choice(&phase, key->text) : -1;
    if (choice < 0)
        errors_add(errors, key, "oversample_phase must be \"linear\" or \"minimum\"");
    return choice == 1;
}

struct oversampling oversample_read(const struct setting *group, struct errors *errors) {
    const int shift = read_shift(group, errors);
    return (struct oversampling){shift, read_minimum_phase(group, errors) && shift > 0};
}

void oversample_configure(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                          struct errors *errors) {
    struct oversampling *how = arena_alloc(arena, 1, sizeof *how);
    *how = oversample_read(group, errors);
    unit->data = how;
    unit->data_size = sizeof *how;
}

/* The round trip through `stage` and those above it, in samples of that stage's higher rate. Where
 * it is odd, the decimator keeps the odd samples, and so the delay below is whole again. */
static int round_trip(int stage, int shift) {
    int delay = 0;
    for (int above = shift - 1; above >= stage; above--)
        delay = 4 * stages[above].pairs - 2 + delay / 2;
    return delay;
}

/* That of all stages but the first, at twice the base rate. */
static int inner_delay(int shift) {
    return round_trip(1, shift) / 2;
}

int oversample_latency(struct oversampling how) {
    return (how.minimum_phase ? inner_delay(how.shift) + 1 : round_trip(0, how.shift)) / 2;
}

/* A cache line more than a chunk, or all channels would compete for the same cache sets. */
static size_t channel_floats(int shift) {
    return ((size_t)DSP_CHUNK << shift) + DSP_ALIGN / sizeof(float);
}

struct unit_needs oversample_needs(int channels, struct oversampling how) {
    const int shift = how.shift, groups = how.minimum_phase ? lanes_groups(channels) : 0;
    if (shift == 0)
        return (struct unit_needs){0};
    return (struct unit_needs){
        .state = sizeof(struct oversample_history) +
                 (size_t)channels * (size_t)shift * sizeof(struct stage_history) +
                 (size_t)groups * sizeof(struct minimum_phase),
        .scratch = (size_t)channels * channel_floats(shift) * sizeof(float),
        .max_latency = oversample_latency(how),
        .max_allpasses = how.minimum_phase,
    };
}

/* A chunk with the end of the last one in front of it. */
struct fir_input {
    _Alignas(DSP_ALIGN) float samples[PAST + LONGEST];
};

/* Call once the chunk is in place. */
INLINE void fir_join(struct fir_input *input, float *past, int frames, bool stale) {
    if (frames < 1)
        __builtin_unreachable();
    for (int i = 0; i < PAST; i += LANES)
        vf_store(input->samples + i, stale ? vf_all(input->samples[PAST]) : vf_load(past + i));
    for (int i = 0; i < PAST; i += LANES)
        vf_store(past + i, vf_load(input->samples + frames + i));
}

/* LANES outputs of the FIR phase, the first of them at `now`. */
INLINE vf convolve(const struct half_band *filter, const float *now) {
    const float *oldest = now - (2 * filter->pairs - 1);
    vf sums[2] = {0};
    UNROLL for (int i = 0; i < filter->pairs; i++) {
        sums[i & 1] += filter->taps[i] * (vf_load(now - i) + vf_load(oldest + i));
    }
    return sums[0] + sums[1];
}

/* One channel's way through the stages. */
struct resampler {
    struct stage_history *history;
    int frames, shift;
    bool stale;
};

INLINE void interpolate(struct resampler resampler, int stage, const float *in, float *out) {
    const struct half_band *filter = &stages[stage];
    const int frames = resampler.frames << stage;
    struct fir_input input;
    float *now = input.samples + PAST;
    for (int i = 0; i < frames; i += LANES)
        vf_store(now + i, vf_load(in + i));
    fir_join(&input, resampler.history[stage].input, frames, resampler.stale);

    for (int i = 0; i < frames; i += LANES, out += (ptrdiff_t)2 * LANES) {
        const vf even = convolve(filter, now + i), odd = vf_load(now + i - (filter->pairs - 1));
        vf_store_woven(out, even, odd);
    }
}

INLINE void decimate(struct resampler resampler, int stage, const float *in, float *out) {
    const struct half_band *filter = &stages[stage];
    const int frames = resampler.frames << stage;
    struct fir_input even, odd;
    for (int i = 0; i < frames; i += LANES, in += (ptrdiff_t)2 * LANES) {
        const struct unwoven pair = vf_load_unwoven(in);
        vf_store(even.samples + PAST + i, pair.even);
        vf_store(odd.samples + PAST + i, pair.odd);
    }
    fir_join(&even, resampler.history[stage].even, frames, resampler.stale);
    fir_join(&odd, resampler.history[stage].odd, frames, resampler.stale);

    const bool keep_odd = round_trip(stage, resampler.shift) & 1;
    const float *sides = (keep_odd ? odd.samples : even.samples) + PAST;
    const float *centre = (keep_odd ? even.samples + 1 : odd.samples) + PAST - filter->pairs;
    for (int i = 0; i < frames; i += LANES)
        vf_store(out + i, 0.5f * (convolve(filter, sides + i) + vf_load(centre + i)));
}

static struct resampler resampler_of(const struct oversampled *high, int channel) {
    return (struct resampler){high->history->stages + (ptrdiff_t)channel * high->shift,
                              high->base->frames, high->shift, high->history->stale};
}

static struct minimum_phase *groups_of(const struct oversampled *high) {
    return (void *)resampler_of(high, high->base->setup->channels).history;
}

static struct minimum_phase_call call_of(const struct oversampled *high, const float *const *in,
                                         float *const *out) {
    return (struct minimum_phase_call){in, out, high->base->setup->channels, high->base->frames,
                                       high->history->stale};
}

void oversample_up(struct oversampled *high, void *history, const struct block *block,
                   struct oversampling how) {
    const int shift = how.shift;
    high->block = *block;
    high->base = block;
    high->history = history;
    high->shift = shift;
    high->minimum_phase = how.minimum_phase;
    if (shift == 0)
        return;

    float *scratch = block->scratch;
    for (int c = 0; c < block->setup->channels; c++, scratch += channel_floats(shift))
        high->channels[c] = scratch;
    if (how.minimum_phase)
        minimum_phase_up(groups_of(high), call_of(high, block->in, high->channels));
    for (int c = 0; c < block->setup->channels; c++) {
        const struct resampler resampler = resampler_of(high, c);
        float *samples = high->channels[c];
        if (!how.minimum_phase)
            interpolate(resampler, 0, block->in[c], samples);
        if (shift > 1)
            interpolate(resampler, 1, samples, samples);
        if (shift > 2)
            interpolate(resampler, 2, samples, samples);
    }
    high->block.in = (const float *const *)high->channels;
    high->block.out = high->channels;
    high->block.scratch = scratch;
}

void oversample_down(struct oversampled *high) {
    if (high->shift == 0)
        return;
    for (int c = 0; c < high->base->setup->channels; c++) {
        const struct resampler resampler = resampler_of(high, c);
        float *samples = high->channels[c];
        if (high->shift > 2)
            decimate(resampler, 2, samples, samples);
        if (high->shift > 1)
            decimate(resampler, 1, samples, samples);
        if (!high->minimum_phase)
            decimate(resampler, 0, samples, high->base->out[c]);
    }
    if (high->minimum_phase)
        minimum_phase_down(groups_of(high),
                           call_of(high, (const float *const *)high->channels, high->base->out),
                           inner_delay(high->shift) & 1);
    high->history->stale = false;
}

void oversample_skip(void *history, int shift) {
    if (shift > 0)
        ((struct oversample_history *)history)->stale = true;
}
