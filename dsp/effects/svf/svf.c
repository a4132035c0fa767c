/* The two-pole state-variable filter: its parameters, and the choice of a model. The recursions are
 * in dsp/kernel/svf.h for `linear`, in chamberlin.c, and in nonlinear.c for the rest. */
#include "dsp/effects/svf/models.h"
#include "dsp/loudness/loudness.h"

enum { LINEAR, TANH, HYPERBOLIC, SATURATING, CHAMBERLIN };
enum { NONLINEAR_MODELS = BIT(TANH) | BIT(HYPERBOLIC) | BIT(SATURATING) };

static const char *const modes[] = {SVF_MODE_NAMES};
static const char *const model_names[] = {"linear", "tanh", "hyperbolic", "saturating",
                                          "chamberlin"};
static svf_model *const models[] = {svf_linear, svf_tanh, svf_hyperbolic, svf_saturating,
                                    svf_chamberlin};

static const struct param_info params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000), .help = "The corner or centre frequency"},
    [Q] = {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "Resonance; 0.7071 is flattest"},
    [GAIN] = {PARAM_LINEAR("gain", "dB", -36, 36, 0), .help = "The boost or cut of a bell or shelf",
              .when = {{"mode", SVF_GAIN_MODES}}},
    [MORPH] = {PARAM_LINEAR("morph", NULL, 0, 1, 0),
               .help = "From lowpass at 0 through bandpass to highpass at 1",
               .when = {{"mode", BIT(SVF_MORPH)}}},
    [DRIVE] = {PARAM_LINEAR("drive", "dB", 0, 36, 0), .help = "Gain into the filter",
               .when = {{"model", NONLINEAR_MODELS}}},
    [REGEN] = {PARAM_LINEAR("regen", NULL, 0, 0.5f, 0),
               .help = "Takes damping away; above 1/(2q) the filter sings by itself",
               .when = {{"model", NONLINEAR_MODELS}}},
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "The shape of the response"},
    [MODEL] = {PARAM_CHOICES("model", model_names), .help = "How and where it saturates"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as q, drive and regen change")},
};

static const struct unit_key keys[] = {{OVERSAMPLE_KEY}, {OVERSAMPLE_PHASE_KEY}};

static bool saturates(int model) {
    return NONLINEAR_MODELS & BIT(model);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return model_needs(setup, SVF_STATES);
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_latency(setup, saturates((int)buffers[MODEL].value));
}

static int allpasses(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_allpasses(setup, saturates((int)buffers[MODEL].value));
}

/* One that sings must not restart. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const enum svf_mode mode = (enum svf_mode)buffers[MODE].value;
    const float regen = saturates((int)buffers[MODEL].value) ? buffers[REGEN].value : 0;
    const float damping = 1 / buffers[Q].value - 2 * regen;
    return damping > 0 && ((jump.param == CUTOFF && svf_cutoff_leaps(jump, mode, 1 / damping)) ||
                           (jump.param == MORPH && svf_morph_leaps(jump, mode)));
}

static unsigned process(void *state, const struct block *block) {
    const int model = block_choice(block, MODEL);
    const struct svf svf = {model_rate(block->setup, saturates(model)), block_choice(block, MODE)};
    return models[model](&svf, block, model_open(state, block, SVF_STATES, model));
}

DEFINE_UNIT(svf) = {
    .name = "svf",
    .help = "A two-pole state-variable filter with twelve responses",
    .advice =
        "`linear` is the filter to try first: it is cheap, adds no delay, and stays clean "
        "however fast it is swept. `tanh` and the softer `hyperbolic` hold the resonance down "
        "as it gets loud but let the passband through, so `drive` makes them louder too: trim "
        "with `level`. `saturating` squashes the lowpass and band outputs as well, and more so "
        "at low cutoffs and with more oversampling. `chamberlin` is the filter of early "
        "digital synthesizers; it is brighter, and at a low `q` its cutoff stops near a "
        "seventh of the sample rate.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &svf_loudness,
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .runaway = MODEL_RUNAWAY,
    .restarts = true,
    .configure = oversample_configure,
    .needs = needs,
    .latency = latency,
    .allpasses = allpasses,
    .leaps = leaps,
    .process = process,
};
