/* The phaser: its parameters, its sweep, and the choice of a loop. The recursion is in loop.h, and
 * that of a stage in first_order.h and second_order.h. */
#include "dsp/effects/phaser/first_order.h"
#include "dsp/effects/phaser/second_order.h"
#include "dsp/kernel/fresh_start.h"
#include "dsp/loudness/loudness.h"

static const struct param_info params[] = {
    [CENTRE] = {PARAM_FREQUENCY("freq", 800), .help = "The middle of the sweep"},
    SWEEP_PARAM_ROWS(0.4f),
    [STAGES] = {PARAM_LINEAR("stages", NULL, 2, MAX_STAGES, 4), .kind = PARAM_INTEGER, .step = 2,
                .help = "Poles; every two make a notch"},
    [ORDER] = {PARAM_LINEAR("order", NULL, 1, 2, 1), .kind = PARAM_INTEGER,
               .help = "Of each allpass; at 2, q sets how close the notches lie"},
    [Q] = {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "Draws the notches together",
           .when = {{"order", BIT(2)}}},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as feedback changes")},
};

struct state {
    struct oscillator oscillator;
    int stages; /* of the first order, that are in use */
    int fading; /* frames that the input's fade has left, after a fresh start */
    int invert; /* the one switch that leaves the loop as it is */
    _Alignas(DSP_ALIGN) vf lanes[];
};

/* The second order's state follows the first's. */
static size_t first_order_bytes(const struct unit_setup *setup) {
    return sizeof(struct state) + lanes_state_bytes(setup, MAX_STAGES);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = first_order_bytes(setup) +
                                        precise_needs(setup, MAX_STAGES).state,
                               .scratch = sweep_bytes(setup, 2)};
}

/* Whether a disturbance would outlast a crossfade. */
static bool rings(const struct param_buffer *buffers) {
    return fabsf(buffers[FEEDBACK].value) >= 0.5f || buffers[STAGES].value > 8 ||
           (buffers[ORDER].value == 2 && buffers[Q].value >= 2);
}

/* Many stages move their notches further for each octave. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    if (sweep_leaps(buffers, jump))
        return true;
    const float limit = (rings(buffers) ? 4.0f : 24.0f) / buffers[STAGES].value;
    const float way = fabsf(jump.to - jump.from);
    if (jump.param == STEREO)
        return leap_of_octaves(jump, buffers[DEPTH].value * fminf(way * (PI_F / 180), 4), limit);
    return (jump.param == CENTRE && leap_either_way(jump, limit)) ||
           (jump.param == DEPTH && leap_of_octaves(jump, way, limit));
}

static bool starts_afresh(struct state *state, const struct block *block) {
    const bool inverts = state->invert != block_choice(block, INVERT);
    state->invert = block_choice(block, INVERT);
    return block->entry && rings(block->params) && (block->entry == ENTRY_LEAP || !inverts);
}

/* Stages that come into use start empty. */
static void follow_switch(struct state *state, const struct block *block, int stages) {
    const int kept = state->stages;
    for (int group = 0; kept < stages && group < lanes_groups(block->setup->channels); group++)
        memset(state->lanes + group * MAX_STAGES + kept, 0, sizeof(vf) * (size_t)(stages - kept));
    state->stages = stages;
}

INLINE void run_first(struct phaser phaser, int stages, const struct block *block, vf *lanes) {
    phaser.stages = stages;
    lanes_run(
        (struct recursion){FIRST_ORDER_COEFS, stages, design_first, tick_unrolled, stages <= 8},
        &phaser, block, lanes, MAX_STAGES);
}

/* These counts get an unrolled loop each. */
#define COMMON_STAGES(X) X(2) X(4) X(6) X(8) X(12)
#define DEFINE_RUN(stages)                                                                         \
    static void run_##stages(struct phaser phaser, const struct block *block, vf *lanes) {         \
        run_first(phaser, stages, block, lanes);                                                   \
    }
COMMON_STAGES(DEFINE_RUN)
#define NAME_RUN(stages) [stages] = run_##stages,
static void (*const runs[MAX_STAGES + 1])(struct phaser, const struct block *,
                                          vf *) = {COMMON_STAGES(NAME_RUN)};

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const int order = block_choice(block, ORDER);
    const struct phaser phaser = {block->setup->rate, block_choice(block, INVERT) ? -1.0f : 1.0f,
                                  block_choice(block, STAGES)};
    struct precise_state *second = (void *)((char *)bytes + first_order_bytes(block->setup));
    const bool afresh = starts_afresh(state, block);
    if (afresh) {
        state->stages = 0;
        state->fading = order == 1 ? fresh_start_frames(block->setup) : 0;
    }
    follow_switch(state, block, order == 1 ? phaser.stages : 0);
    if (order == 1 || afresh)
        second->meaning = -1; /* so that it starts afresh */

    struct param_buffer buffers[PARAMS];
    memcpy(buffers, block->params, sizeof buffers);
    sweep_run(&state->oscillator, block, 1, &buffers[CENTRE]);
    struct block swept = *block;
    swept.params = buffers;
    const float *faded[DSP_MAX_CHANNELS];
    if (state->fading) {
        float *room = (float *)((char *)block->scratch + sweep_bytes(block->setup, 1));
        fresh_start_fade(&state->fading, block, room, faded);
        swept.in = faded;
    }
    if (swept.motion != MOTION_WIDE && buffers[CENTRE].mask)
        swept.motion = buffers[CENTRE].stride ? MOTION_WIDE : MOTION_SHARED;

    if (order == 2)
        precise_run((struct precise_recursion){SECOND_ORDER_COEFS, phaser.stages, phaser.stages,
                                               design_second, tick_second},
                    &phaser, &swept, second);
    else if (runs[phaser.stages])
        runs[phaser.stages](phaser, &swept, state->lanes);
    else
        lanes_run((struct recursion){FIRST_ORDER_COEFS, MAX_STAGES, design_first, tick_first},
                  &phaser, &swept, state->lanes, MAX_STAGES);
    return 0;
}

DEFINE_UNIT(phaser) = {
    .name = "phaser",
    .help = "Sweeping notches, from a row of allpass filters",
    .advice = "Four stages are the classic pedal, and six to twelve are lusher. `order = 2` lets "
              "`q` gather the notches around `freq`. `feedback` raises the peaks by up to 26 dB, "
              "so trim it with `level`. To move it by hand or by another modulator, set `depth` "
              "to 0.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &phaser_loudness,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
