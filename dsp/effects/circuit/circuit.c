/* A block diagram from the config file. dsp/circuit compiles it, and this folder runs it:
 * general.c has the recursion as it is written, and dense.c its tuned form for small linear
 * circuits. This file lays out the state, and designs the weights. */
#include "dsp/circuit/compile.h"
#include "dsp/effects/circuit/delays.h"
#include "dsp/effects/circuit/run.h"
#include "dsp/kernel/leap.h"
#include "dsp/kernel/models.h"

/* A state this large has run away, even if a saturator hides that from the output. */
#define RUNAWAY_STATE 1e12f

static const struct param_info params[] = {
    [CIRCUIT_CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000),
                        .help = "The frequency of each integrator that names none of its own"},
    [CIRCUIT_SIGMA] = {PARAM_LINEAR("sigma", NULL, 0, 100000, 0),
                       .help = "Growth a second that the integrators are tuned for; usually 0"},
};

static const struct unit_key keys[] = {
    {"signals", "The diagram: a group of expressions, with one named out; required"},
    {"params", "Live parameters of your own, each with value, min and max; default none"},
    {OVERSAMPLE_KEY},
    {OVERSAMPLE_PHASE_KEY},
};

/* The start of the state. */
struct header {
    bool designed; /* `weights` are those of the last call, which was still */
    bool held;     /* and they hold a loop */
    float weights[];
};

/* Where the other parts of the state begin, and those of the scratch after the oversampler's. */
struct layout {
    size_t states, noise, history, delays;
    size_t tiles, scratch_end; /* the samples come first */
};

static size_t aligned(size_t bytes) {
    return (bytes + DSP_ALIGN - 1) / DSP_ALIGN * DSP_ALIGN;
}

static const struct circuit_program *program_of(const struct unit_setup *setup) {
    return setup->data;
}

static struct oversampling oversampling_of(const struct unit_setup *setup) {
    return (struct oversampling){program_of(setup)->shift, program_of(setup)->minimum_phase};
}

static float inner_rate(const struct unit_setup *setup) {
    return setup->rate * (float)(1 << program_of(setup)->shift);
}

static struct layout layout_of(const struct unit_setup *setup) {
    const struct circuit_program *program = program_of(setup);
    struct layout at;
    at.states = aligned(sizeof(struct header) + sizeof(float) * (size_t)program->term_count);
    at.noise = at.states + aligned(lanes_state_bytes(setup, circuit_elements(program)));
    at.history =
        at.noise + aligned(sizeof(struct circuit_noise) * (size_t)lanes_groups(setup->channels));
    at.delays = at.history + oversample_needs(setup->channels, oversampling_of(setup)).state;
    at.tiles = lanes_state_bytes(setup, DSP_CHUNK << program->shift);
    at.scratch_end = at.tiles + sizeof(union tile) * (size_t)program->op_count;
    return at;
}

static void configure(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                      struct errors *errors) {
    circuit_compile(unit, group, oversample_read(group, errors), arena, errors);
}

/* In seconds. */
static float longest_silence(const struct circuit_program *program) {
    float silence = 0;
    for (int i = 0; i < program->delays; i++)
        silence += program->longest_ms[i] / 1000;
    return silence;
}

/* It may ring, and it may sing, so it leaps but does not restart. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    (void)buffers;
    return jump.param == CIRCUIT_CUTOFF && leap_upwards(jump, 3);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const struct circuit_program *program = program_of(setup);
    const struct layout at = layout_of(setup);
    struct unit_needs total = oversample_needs(setup->channels, oversampling_of(setup));
    total.state = at.delays + delays_bytes(program, inner_rate(setup), setup->channels);
    total.scratch += at.scratch_end;
    total.silence = longest_silence(program);
    return total;
}

static void reset(void *state, const struct unit_setup *setup) {
    const struct layout at = layout_of(setup);
    memset(state, 0, at.delays);
    delays_forget((char *)state + at.delays, program_of(setup), inner_rate(setup), setup->channels);
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)buffers;
    return oversample_latency(oversampling_of(setup));
}

static int allpasses(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)buffers;
    return program_of(setup)->minimum_phase;
}

static void design_still(struct header *header, const struct design *design) {
    const struct circuit_term *terms = circuit_terms(design->program);
    header->held = circuit_design(design, 0);
    for (int i = 0; i < design->program->term_count; i++)
        header->weights[i] = design->tiles[terms[i].weight].floats[0];
}

static uint32_t moving_params(const struct block *block) {
    uint32_t moving = 0;
    for (int i = 0; i < block->setup->param_count; i++) {
        if (block->params[i].mask)
            moving |= param_bit(i);
    }
    return moving;
}

static void run_tile(const struct run *run, int first, int frames) {
    if (run->program->dense)
        circuit_run_dense(run, first, frames);
    else
        circuit_run_general(run, first, frames);
}

/* Returns whether a loop was held. */
static bool run_chunk(struct header *header, const struct block *block, struct run *runs,
                      int groups, union tile *tiles) {
    struct design design = {runs->program, block, tiles, inner_rate(block->setup)};
    if (block->motion == MOTION_STILL) {
        if (block->changed || !header->designed)
            design_still(header, &design);
        header->designed = true;
        for (int group = 0; group < groups; group++)
            run_tile(&runs[group], 0, block->frames);
        return header->held;
    }

    const int step = tile_frames(block->motion);
    bool held = false;
    design.moving = moving_params(block);
    for (int frame = 0; frame < block->frames; frame += step) {
        const int left = block->frames - frame;
        for (int group = 0; group < groups; group++) {
            design.first_channel = runs[group].first_channel;
            design.channels = runs[group].channels;
            if (group == 0 || block->motion == MOTION_WIDE)
                held |= circuit_design(&design, frame);
            run_tile(&runs[group], frame, left < step ? left : step);
        }
    }
    return held;
}

static bool has_run_away(const struct run *run) {
    vi sane = ~(vi){0};
    for (int i = 0; i < circuit_elements(run->program); i++)
        sane &= vf_abs(run->states[i]) < RUNAWAY_STATE;
    return vi_any(~sane);
}

static struct noise_gate open_noise(struct circuit_noise *groups, const struct unit_setup *setup,
                                    int first) {
    const struct circuit_program *program = program_of(setup);
    if (!circuit_can_sing(program) || setup->at_rest)
        return (struct noise_gate){0};
    return (struct noise_gate){
        .state = groups + first / LANES,
        .real = vf_lane_indices() < (float)(setup->channels - first),
        .patience =
            (2 * DSP_CHUNK << program->shift) + (int)(longest_silence(program) * inner_rate(setup)),
    };
}

static unsigned process(void *state, const struct block *block) {
    const struct circuit_program *program = program_of(block->setup);
    const struct layout at = layout_of(block->setup);
    const int channels = block->setup->channels, groups = lanes_groups(channels);
    const int samples = block->frames << program->shift;
    struct header *header = state;
    struct oversampled high;
    oversample_up(&high, (char *)state + at.history, block, oversampling_of(block->setup));
    union tile *tiles = (union tile *)((char *)high.block.scratch + at.tiles);

    struct circuit_delays delays[DSP_MAX_CHANNELS / LANES];
    struct run runs[DSP_MAX_CHANNELS / LANES] = {{.program = program}};
    for (int group = 0, first = 0; group < groups; group++, first += LANES) {
        delays_open(&delays[group], (char *)state + at.delays, program, inner_rate(block->setup),
                    channels, first);
        const struct run run = {
            .program = program,
            .motion = block->motion,
            .weights = header->weights,
            .tiles = tiles,
            .samples = (vf *)high.block.scratch + group * (DSP_CHUNK << program->shift),
            .states = (vf *)((char *)state + at.states) + group * circuit_elements(program),
            .delays = &delays[group],
            .noise = open_noise((void *)((char *)state + at.noise), block->setup, first),
            .first_channel = first,
            .channels = channels - first < LANES ? channels - first : LANES,
        };
        for (int i = 0; i < samples; i += LANES)
            lanes_gather(run.samples + i, high.block.in + first, run.channels, i);
        runs[group] = run;
    }

    const bool held = run_chunk(header, block, runs, groups, tiles);

    bool ran_away = false;
    FOR_EACH (run, runs, groups) {
        for (int i = 0; i < samples; i += LANES)
            lanes_scatter(run->samples + i, high.block.out + run->first_channel, run->channels, i);
        ran_away |= has_run_away(run);
    }
    oversample_down(&high);
    if (ran_away)
        block->out[0][0] = RUNAWAY_STATE; /* which has the graph clear it */
    return held ? UNIT_HELD : 0;
}

DEFINE_UNIT(circuit) = {
    .name = "circuit",
    .help = "Your own analog filter, written as a block diagram",
    .advice = "Write each signal of a diagram as an expression. sweepd replaces the integrators by "
              "trapezoidal ones and solves the delay-free loops, so the filter keeps its tuning "
              "and takes audio-rate modulation as the built-in ones do. Where a built-in effect "
              "has the structure that you want, it costs less. `oversample` applies only to a "
              "circuit with a saturator.",
    .params = params,
    .param_count = COUNT_OF(params),
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .runaway = MODEL_RUNAWAY,
    .configure = configure,
    .needs = needs,
    .reset = reset,
    .latency = latency,
    .allpasses = allpasses,
    .leaps = leaps,
    .process = process,
};
