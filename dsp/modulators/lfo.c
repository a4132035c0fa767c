/* The low-frequency oscillator, which goes up to audio rates too. Its recursion and its waves are
 * in dsp/kernel/oscillator.c. Channel c has an offset of (phase + c * stereo) / 360 cycles. */
#include "dsp/kernel/oscillator.h"

enum { SHAPE, RATE, PHASE, STEREO, SYNC, EDGE, SEED };

static const char *const shapes[] = {WAVE_NAMES};

static const struct param_info params[] = {
    [SHAPE] = {PARAM_CHOICES("shape", shapes), .help = "The wave"},
    [RATE] = {PARAM_RATE(1), .help = "Cycles a second"},
    [PHASE] = {PARAM_LINEAR("phase", "degrees", -360, 360, 0),
               .help = "Where in its cycle it starts"},
    [STEREO] = {STEREO_ROW},
    [SYNC] = {SYNC_ROW},
    [EDGE] = {PARAM_LINEAR("edge", "ms", 0, 100, DEFAULT_EDGE_MS),
              .help = "How long a jump takes, up to an eighth of a cycle",
              .when = {{"shape", EDGED_WAVES}}},
    [SEED] = {PARAM_LINEAR("seed", NULL, 0, 1000000, 0), .kind = PARAM_INTEGER,
              .help = "Chooses the random sequence",
              .when = {{"shape", BIT(WAVE_RANDOM) | BIT(WAVE_DRIFT)}}},
};

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    if (jump.param == RATE)
        return oscillator_rate_leaps(jump, buffers[SYNC].value);
    return (jump.param == PHASE || jump.param == STEREO) &&
           oscillator_phase_leaps(jump, (enum wave)buffers[SHAPE].value);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    (void)setup;
    return (struct unit_needs){.state = sizeof(struct oscillator)};
}

static unsigned process(void *state, const struct block *block) {
    const struct param_buffer *buffers = block->params;
    const struct pace pace = {&buffers[RATE], buffers[SYNC].value};
    const struct waveform wave = {
        block_choice(block, SHAPE),         &buffers[PHASE], &buffers[STEREO], &buffers[EDGE], 0,
        (uint32_t)block_choice(block, SEED)};
    const bool apart = oscillator_is_wide(state, block, pace);
    const bool wide = apart || block->motion == MOTION_WIDE || !buffer_is_zero(wave.stereo);
    struct phases phases;
    for (int c = 0; c < (wide ? block->setup->channels : 1); c++) {
        if (c == 0 || apart)
            oscillator_step(state, block, pace, c, wave.shape >= WAVE_RANDOM, &phases);
        oscillator_draw(&wave, &phases, c, block->frames, block->out[c]);
    }
    if (!apart)
        oscillator_share(state, block);
    return wide ? UNIT_WIDE : 0;
}

DEFINE_UNIT(lfo) = {
    .name = "lfo",
    .help = "A wave from -1 to 1",
    .advice = "`sine` and `triangle` start at 0, rising. `saw` rises from -1 and falls back, and "
              "`square` starts high. `random` holds a new value for each cycle, and `drift` glides "
              "between such values. The jumps are rounded over `edge`, so that they do not click.",
    .role = UNIT_MODULATOR,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
