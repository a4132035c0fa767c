/* A step sequencer. In the symbols of dsp/kernel/oscillator.c, each cycle is a step:
 *
 *     y = values[m-1] + (values[m] - values[m-1]) ease(p / min(glide * hz, 1))
 *
 * The indices wrap around the list, but the very first step starts at its own value. */
#include <math.h>

#include "dsp/kernel/oscillator.h"

enum { RATE, SYNC, GLIDE };
enum { MAX_STEPS = 256 };
#define LARGEST 1e5

static const struct param_info params[] = {
    [RATE] = {PARAM_RATE(4), .help = "Steps a second"},
    [SYNC] = {PARAM_SYNC("Beats of the tempo in one step; at 0, rate sets the speed")},
    [GLIDE] = {PARAM_LINEAR("glide", "ms", 0, 10000, DEFAULT_EDGE_MS),
               .help = "How long it takes to reach each value, up to the whole step"},
};

static const struct unit_key keys[] = {{"values", "A list of 1 to 256 numbers; required"}};

struct sequence {
    uint32_t count;
    float values[MAX_STEPS];
};

static void configure(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                      struct errors *errors) {
    const struct setting *list = setting_find(group, "values");
    if (!list || list->kind != SETTING_LIST || list->count < 1 || list->count > MAX_STEPS) {
        errors_add(errors, list ? list : group,
                   "%s needs values: a list of 1 to %d numbers, such as [0, 1, 0.5]", unit->name,
                   MAX_STEPS);
        return;
    }
    struct sequence *sequence = arena_alloc(arena, 1, sizeof *sequence);
    FOR_EACH (item, list->items, list->count) {
        if (item->kind == SETTING_NUMBER && fabs(item->number) <= LARGEST)
            sequence->values[sequence->count++] = (float)item->number;
        else
            errors_add(errors, item, "each of values must be a number from %g to %g", -LARGEST,
                       LARGEST);
    }
    unit->data = sequence;
    unit->data_size = sizeof *sequence;
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    if (jump.param == RATE)
        return oscillator_rate_leaps(jump, buffers[SYNC].value);
    /* A glide that is cut short hurries to its end. */
    return jump.param == GLIDE && leap_of_octaves(jump, log2f((jump.from + 1) / (jump.to + 1)), 4);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    (void)setup;
    return (struct unit_needs){.state = sizeof(struct oscillator)};
}

static void draw(const struct block *block, const struct phases *phases, int channel) {
    const struct sequence *sequence = block->setup->data;
    for (int i = 0; i < block->frames; i += LANES) {
        vf from = vf_all(0), to = vf_all(0);
        for (int lane = 0; lane < LANES; lane++) {
            const uint32_t step = phases->cycle[i + lane];
            from[lane] = sequence->values[(step ? step - 1 : 0) % sequence->count];
            to[lane] = sequence->values[step % sequence->count];
        }
        const vf share = 0.001f * buffer_load(&block->params[GLIDE], channel, i) *
                         buffer_load(&phases->hz, channel, i);
        const vf progress = (phases_fraction(phases, i) + 1e-9f) / vf_clamp(share, 1e-9f, 1);
        vf_store(block->out[channel] + i, vf_mix(from, to, vf_ease(progress)));
    }
}

static unsigned process(void *state, const struct block *block) {
    struct oscillator *oscillator = state;
    const uint32_t count = ((const struct sequence *)block->setup->data)->count;
    const uint64_t round = (uint64_t)count << CYCLE_SHIFT;
    const struct pace pace = {&block->params[RATE], block->params[SYNC].value, count};
    const bool wide = block->motion == MOTION_WIDE || oscillator_is_wide(state, block, pace);
    for (int c = 0; c < (wide ? block->setup->channels : 1); c++) {
        struct phases phases;
        oscillator_step(oscillator, block, pace, c, true, &phases);
        draw(block, &phases, c);
        /* Back to the second round, since only the very first step has none before it. */
        while (oscillator->phase[c] >= 2 * round)
            oscillator->phase[c] -= round;
    }
    if (!wide)
        oscillator_share(oscillator, block);
    return wide ? UNIT_WIDE : 0;
}

DEFINE_UNIT(steps) = {
    .name = "steps",
    .help = "Goes through a list of values, over and over",
    .advice = "With an amount of 1 on a cutoff, the values are octaves. `sync = 0.25` gives "
              "sixteenth notes. A `glide` of 0 jumps, and that can click.",
    .role = UNIT_MODULATOR,
    .params = params,
    .param_count = COUNT_OF(params),
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .configure = configure,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
