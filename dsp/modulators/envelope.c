/* A peak follower on the loudest channel: the naive one-pole lowpass (Zavalishin, "The Art of VA
 * Filter Design", section 3.3), with the time constant T = attack while x > y, and else release.
 *
 *     x = 10^(gain / 20) * max over the channels of |in|
 *     y <- min(y + (1 - exp(-1 / (T * rate))) (x - y), 1)
 *
 * x and both coefficients are worked out for LANES frames at once, and y frame by frame. */
#include "dsp/kernel/lanes.h"
#include "dsp/math/saturate.h"

enum { ATTACK, RELEASE, GAIN };

/* 1 - exp(-1 / samples), in a form that stays exact however long the time. */
INLINE vf share_of(const struct block *block, int param, int channel, int frame) {
    const vf ms = buffer_load(&block->params[param], channel, frame);
    const vf t = vf_tanh(500.0f / block->setup->rate / ms);
    return 2.0f * t / (1.0f + t);
}

/* In double precision, or a slow release would stall. */
static double follow(const struct block *block, int channel, double y) {
    for (int i = 0; i < block->frames; i += LANES) {
        vf x = vf_all(0);
        for (int c = 0; c < block->setup->channels; c++)
            x = vf_max(vf_abs(vf_load(block->in[c] + i)), x);
        x *= vf_from_db(buffer_load(&block->params[GAIN], channel, i));
        const vf rise = share_of(block, ATTACK, channel, i),
                 fall = share_of(block, RELEASE, channel, i);
        for (int lane = 0; lane < LANES && i + lane < block->frames; lane++) {
            y += (x[lane] > y ? rise[lane] : fall[lane]) * (x[lane] - y);
            y = y < 1 ? y : 1;
            block->out[channel][i + lane] = (float)y;
        }
    }
    return y;
}

static const struct param_info params[] = {
    [ATTACK] = {PARAM_LOG("attack", "ms", 0.01f, 5000, 5), .help = "The time constant of a rise"},
    [RELEASE] = {PARAM_LOG("release", "ms", 0.1f, 10000, 150),
                 .help = "The time constant of a fall"},
    [GAIN] = {PARAM_LINEAR("gain", "dB", -36, 60, 0), .help = "Sensitivity"},
};

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = sizeof(double) * (size_t)setup->channels};
}

static unsigned process(void *state, const struct block *block) {
    double *levels = state;
    const int channels = block->setup->channels;
    const bool wide = block->motion == MOTION_WIDE || levels[0] != levels[channels - 1];
    for (int c = 0; c < channels; c++)
        levels[c] = c == 0 || wide ? follow(block, c, levels[c]) : levels[0];
    return wide ? UNIT_WIDE : 0;
}

DEFINE_UNIT(envelope) = {
    .name = "envelope",
    .help = "Follows how loud a signal is, from 0 in silence to 1 at full scale",
    .advice =
        "It listens to the loudest channel of the chain's input, or of the effect that `from` "
        "names; it can then move only later effects. Raise `gain` until your loudest playing "
        "reaches 1.",
    .role = UNIT_MODULATOR,
    .listens = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
