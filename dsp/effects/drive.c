/* A saturator with no filter around it: y = f(10^(drive / 20) x), with f from dsp/math/saturate.h.
 * The gain is applied at the base rate, and f at the oversampled one. */
#include "dsp/kernel/lanes.h"
#include "dsp/kernel/oversample.h"
#include "dsp/loudness/loudness.h"
#include "dsp/math/saturate.h"

enum { DRIVE, SHAPE, AUTO_GAIN };

static const char *const shapes[] = {SATURATOR_NAMES};

static const struct param_info params[] = {
    [DRIVE] = {PARAM_LINEAR("drive", "dB", 0, 36, 0), .help = "Gain into the saturator"},
    [SHAPE] = {PARAM_CHOICES("shape", shapes), .help = "The saturator's curve"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as drive changes")},
};

static const struct unit_key keys[] = {{OVERSAMPLE_KEY}, {OVERSAMPLE_PHASE_KEY}};

static struct unit_needs needs(const struct unit_setup *setup) {
    return oversample_needs(setup->channels, oversample_of(setup));
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)buffers;
    return oversample_latency(oversample_of(setup));
}

static int allpasses(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)buffers;
    return oversample_of(setup).minimum_phase;
}

static void amplify(const struct block *block, int channel) {
    for (int i = 0; i < block->frames; i += LANES) {
        const vf gain = vf_from_db(buffer_load(&block->params[DRIVE], channel, i));
        vf_store(block->out[channel] + i, gain * vf_load(block->in[channel] + i));
    }
}

static void saturate(enum saturator curve, float *samples, int count) {
    for (int i = 0; i < count; i += LANES)
        vf_store(samples + i, vf_saturate(curve, vf_load(samples + i)));
}

static unsigned process(void *state, const struct block *block) {
    const int channels = block->setup->channels, shift = oversample_shift(block->setup);
    for (int c = 0; c < channels; c++)
        amplify(block, c);

    struct block amplified = *block;
    amplified.in = (const float *const *)block->out;
    struct oversampled high;
    oversample_up(&high, state, &amplified, oversample_of(block->setup));
    for (int c = 0; c < channels; c++)
        saturate(block_choice(block, SHAPE), high.block.out[c], block->frames << shift);
    oversample_down(&high);
    return 0;
}

DEFINE_UNIT(drive) = {
    .name = "drive",
    .help = "Soft saturation, from warmth to fuzz",
    .advice =
        "`tanh` is the classic transistor curve. `hyperbolic` bends earliest and most gently, "
        "and colours even quiet playing. `parabolic` is between the two when quiet, and goes "
        "fully flat when loud. The output stays near full scale however hard it is driven, "
        "so trim it with `level`. Above about 18 dB of `drive`, bright sounds want "
        "`oversample` at 4 or 8.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &drive_loudness,
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .configure = oversample_configure,
    .needs = needs,
    .latency = latency,
    .allpasses = allpasses,
    .process = process,
};
