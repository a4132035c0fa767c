/* One fader that moves many parameters. */
#include "dsp/kernel/lanes.h"

static const struct param_info params[] = {
    {PARAM_LINEAR("value", NULL, 0, 1, 0), .help = "The fader"},
};

static struct unit_needs needs(const struct unit_setup *setup) {
    (void)setup;
    return (struct unit_needs){0};
}

static unsigned process(void *state, const struct block *block) {
    (void)state;
    const bool wide = block->motion == MOTION_WIDE;
    for (int c = 0; c < (wide ? block->setup->channels : 1); c++) {
        for (int i = 0; i < block->frames; i += LANES)
            vf_store(block->out[c] + i, buffer_load(block->params, c, i));
    }
    return wide ? UNIT_WIDE : 0;
}

DEFINE_UNIT(control) = {
    .name = "control",
    .help = "A fader from 0 to 1, to move many parameters at once",
    .advice = "Give each target its own amount, negative where it should go the other way.",
    .role = UNIT_MODULATOR,
    .holds_at_rest = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
