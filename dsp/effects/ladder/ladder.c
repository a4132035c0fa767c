/* The four-pole transistor ladder: its parameters, and the choice of a model. The feedback is in
 * loop.h, and the stages are in simple.c, transistor.c and huovilainen.c. */
#include "dsp/effects/ladder/models.h"
#include "dsp/loudness/loudness.h"

enum { MODE = LOOP_PARAMS, MODEL, AUTO_GAIN };

static const char *const modes[] = {"lp24", "lp18", "lp12", "lp6", "hp24", "hp12", "bp12", "notch"};

/* Each mode's numerator, in falling powers of 1 + s: the weights of y0 to y4 in the output. */
static const float mixes[][STAGES + 1] = {
    [LP24] = {0, 0, 0, 0, 1},  [LP18] = {0, 0, 0, 1, 0},   [LP12] = {0, 0, 1, 0, 0},
    [LP6] = {0, 1, 0, 0, 0},   [HP24] = {1, -4, 6, -4, 1}, [HP12] = {1, -2, 1, 0, 0},
    [BP12] = {0, 0, 1, -2, 1}, [NOTCH] = {1, -2, 2, 0, 0},
};

static const char *const model_names[] = {"tanh",  "linear",     "hyperbolic", "parabolic",
                                          "cheap", "transistor", "huovilainen"};
static ladder_model *const models[] = {ladder_tanh,       ladder_linear, ladder_hyperbolic,
                                       ladder_parabolic,  ladder_cheap,  ladder_transistor,
                                       ladder_huovilainen};

static const struct param_info params[] = {
    LOOP_PARAM_ROWS,
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "The response, and its slope in dB an octave"},
    [MODEL] = {PARAM_CHOICES("model", model_names), .help = "How and where it saturates"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as resonance and drive change")},
};

static const struct unit_key keys[] = {{OVERSAMPLE_KEY}, {OVERSAMPLE_PHASE_KEY}};

static bool saturates(int model) {
    return models[model] != ladder_linear;
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return model_needs(setup, LADDER_STATES);
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_latency(setup, saturates((int)buffers[MODEL].value));
}

static int allpasses(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_allpasses(setup, saturates((int)buffers[MODEL].value));
}

static struct onset trapezoidal_onset(const void *context, struct cursor at, int lane) {
    const struct ladder *ladder = context;
    if (!loop_may_sing(at, lane))
        return (struct onset){0};
    const float g = vf_prewarp(cursor_read(at, CUTOFF), ladder->rate)[lane];
    const struct open_loop loop = {{1}, {1, 4, 6, 4, 1}, g, LADDER_THRESHOLD};
    return loop_onset(&loop, ladder->rate, ladder->boosts, at, lane);
}

static unsigned process(void *bytes, const struct block *block) {
    const int model = block_choice(block, MODEL), mode = block_choice(block, MODE);
    const struct ladder ladder = {model_rate(block->setup, saturates(model)), mode, mixes[mode],
                                  ladder_passes_treble(mode) ? 0 : 1};
    const struct model_state state = model_open(bytes, block, LADDER_STATES, model);
    if (!saturates(model)) {
        ladder_linear(&ladder, block, state);
        return loop_linear_flags(block);
    }
    if (state.switched)
        loop_take_over(block, state, 4);
    const bool euler = models[model] == ladder_huovilainen;
    const struct singer singer = {euler ? ladder_huovilainen_onset : trapezoidal_onset, &ladder};
    struct block room;
    models[model](&ladder, seed_input(state.seeder, block, singer, &room), state);
    seed_listen(state.seeder, block);
    return 0;
}

DEFINE_UNIT(ladder) = {
    .name = "ladder",
    .help = "The four-pole transistor ladder of classic synthesizers",
    .advice =
        "`tanh` suits most uses: it is clean when quiet, thick when driven, and sings in tune. "
        "`linear` never distorts, costs least and adds no delay, but has nothing to hold back "
        "`drive` or a high resonance. `hyperbolic` saturates earlier and more softly than "
        "`tanh`, and `parabolic` ends in a harder clip. `cheap` skips the solver, and differs "
        "from `tanh` only at high cutoffs. `transistor` saturates in every stage as the "
        "circuit does, so it darkens when pushed; it costs the most. `huovilainen` is the "
        "well-known digital form of that circuit, and wants `oversample` at 2 or more. "
        "Resonance thins the bass: `compensation` or `feedback_highpass` brings it back.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &ladder_loudness,
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .runaway = MODEL_RUNAWAY,
    .restarts = true,
    .configure = oversample_configure,
    .needs = needs,
    .latency = latency,
    .allpasses = allpasses,
    .leaps = loop_leaps,
    .process = process,
};
