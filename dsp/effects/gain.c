/* Polarity, balance and stereo width. The level is the one that every effect has.
 *
 *     side = (left - right) / 2
 *     left  <- sign * min(1 - pan, 1) * (left + (width - 1) side)
 *     right <- sign * min(1 + pan, 1) * (right - (width - 1) side)
 */
#include "dsp/kernel/lanes.h"
#include "dsp/kernel/leap.h"

enum { INVERT, PAN, WIDTH };

static const struct param_info params[] = {
    [INVERT] = {PARAM_TOGGLE("invert"), .help = "Flips the polarity"},
    [PAN] = {PARAM_LINEAR("pan", NULL, -1, 1, 0), .help = "Balance: turns the other side down"},
    [WIDTH] = {PARAM_LINEAR("width", NULL, 0, 2, 1), .help = "0 is mono, and 2 doubles the sides"},
};

/* The balance has a corner at the centre. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    (void)buffers;
    return jump.param == PAN && leap_over_corner(jump, 0, 0.75f);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    (void)setup;
    return (struct unit_needs){0};
}

static unsigned process(void *state, const struct block *block) {
    (void)state;
    const int channels = block->setup->channels;
    const float sign = block_choice(block, INVERT) ? -1.0f : 1.0f;
    for (int c = 0; c < channels; c++) {
        for (int i = 0; i < block->frames; i += LANES) {
            vf x = vf_load(block->in[c] + i);
            if (c < 2 && channels >= 2) {
                const vf pan = buffer_load(&block->params[PAN], c, i);
                const vf side = 0.5f * (x - vf_load(block->in[!c] + i));
                x += (buffer_load(&block->params[WIDTH], c, i) - 1.0f) * side;
                x *= vf_min(1.0f + (c ? 1.0f : -1.0f) * pan, vf_all(1));
            }
            vf_store(block->out[c] + i, sign * x);
        }
    }
    return 0;
}

DEFINE_UNIT(gain) = {
    .name = "gain",
    .help = "Level, polarity, balance and width; with from, the mixer",
    .advice = "Set the gain with `level`. `pan` and `width` act on the first two of the channels "
              "that it processes, and at their defaults change no sample.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
