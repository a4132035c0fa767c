/* The state-variable filter. */
#include "dsp/kernel/svf.h"
#include "dsp/kernel/lanes.h"

enum { CUTOFF, Q, GAIN, MORPH, MODE };

static const char *const modes[] = {SVF_MODE_NAMES};

static const struct param params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000), .help = "The corner or centre frequency"},
    [Q] = {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "Resonance; 0.7071 is flattest"},
    [GAIN] = {PARAM_LINEAR("gain", "dB", -36, 36, 0), .help = "The boost or cut of a bell or shelf",
              .when = {{"mode", SVF_GAIN_MODES}}},
    [MORPH] = {PARAM_LINEAR("morph", NULL, 0, 1, 0),
               .help = "From lowpass at 0 through bandpass to highpass at 1",
               .when = {{"mode", BIT(SVF_MORPH)}}},
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "The shape of the response"},
};

struct context {
    float rate;
    enum svf_mode mode;
};

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct context *c = context;
    svf_design(svf_shape(c->mode, vf_prewarp_ratio(cursor_read(at, CUTOFF), c->rate),
                         cursor_read(at, Q), cursor_read(at, GAIN), cursor_read(at, MORPH)),
               coef);
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return svf_tick(coef, state, in);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = lanes_state_bytes(setup, SVF_STATES)};
}

static unsigned process(void *state, const struct block *block) {
    const struct context context = {block->setup->rate, block_choice(block, MODE)};
    lanes_run((struct recursion){SVF_COEFS, SVF_STATES, design, tick}, &context, block, state,
              SVF_STATES);
    return 0;
}

DEFINE_UNIT(svf) = {
    .name = "svf",
    .help = "A two-pole state-variable filter with twelve responses",
    .advice = "The filter to try first: it is cheap, and stays clean however fast it is swept.",
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
