/* A swept delay in a feedback loop (Zavalishin, "The Art of VA Filter Design", section 6.2). */
#include "dsp/kernel/models.h"
#include "dsp/kernel/sweep.h"
#include "dsp/math/delay_line.h"

enum { THROUGH_ZERO = SWEEP_PARAMS, VOICES };
enum { MAX_VOICES = 4 };
#define LONGEST_MS 80.0f /* where a deep sweep stops */

static const struct param_info params[] = {
    [CENTRE] = {PARAM_LOG("delay", "ms", 0.1f, 40, 2), .help = "The middle of the sweep"},
    SWEEP_PARAM_ROWS(0.25f),
    [THROUGH_ZERO] = {PARAM_TOGGLE("through_zero"),
                      .help = "Delays the dry path too, so that the sweep passes it"},
    [VOICES] = {PARAM_LINEAR("voices", NULL, 1, MAX_VOICES, 1), .kind = PARAM_INTEGER,
                .help = "Delays spread over the sweep; more than one make a chorus"},
};

struct state {
    struct oscillator oscillator;
    int position;
    _Alignas(DSP_ALIGN) float lines[];
};

/* One chunk's settings. The dry path's delay follows the voices'. */
struct flanger {
    const struct block *block;
    struct param_buffer delays[MAX_VOICES + 1];
    float per_ms, sign;
    int size;
};

static int size_at(float rate) {
    return line_size(LONGEST_MS / 1000 * rate);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const size_t line = sizeof(float) * line_floats(size_at(setup->rate));
    return (struct unit_needs){.state = sizeof(struct state) + line * (size_t)setup->channels,
                               .scratch = sweep_bytes(setup, MAX_VOICES),
                               .silence = LONGEST_MS / 1000};
}

struct tile {
    vf in, feedback;
    vf point, dry, wet;
};

/* For delays so short that one frame of the tile needs another. */
static void step_frames(struct tile *tile, struct delay_line line, int position, int count,
                        const struct line_taps *taps, int voices, bool through_zero) {
    for (int lane = 0; lane < count; lane++, position = line_wrap(line, position + 1)) {
        float wet = 0;
        for (int v = 0; v < voices; v++)
            wet += line_read(line, position, &taps[v], lane);
        wet *= 1.0f / (float)voices;
        const float point =
            model_within_headroom(vf_all(tile->in[lane] + tile->feedback[lane] * wet))[0];
        tile->wet[lane] = wet;
        tile->dry[lane] = through_zero ? line_read(line, position, &taps[voices], lane) : point;
        line_write(line, position, point);
    }
}

INLINE bool design(const struct flanger *flanger, int count, int channel, int frame,
                   struct line_taps *taps) {
    bool whole_tile = true;
    for (int v = 0; v < count; v++) {
        const vf ms = buffer_load(&flanger->delays[v], channel, frame);
        line_design(&taps[v],
                    vf_clamp(ms * flanger->per_ms, LINE_SHORTEST, LONGEST_MS * flanger->per_ms));
        whole_tile &= line_can_read_lanes(&taps[v]);
    }
    return whole_tile;
}

INLINE void run(const struct flanger *flanger, struct state *state, int voices, bool through_zero) {
    const struct block *block = flanger->block;
    const struct param_buffer feedback = block->params[FEEDBACK], blend = block->params[BLEND];
    const int frames = block->frames, channels = block->setup->channels;
    const bool wide = flanger->delays[0].stride;
    struct delay_line line = {.size = flanger->size};
    int position = state->position;
    for (int i = 0; i < frames; i += LANES) {
        const int count = frames - i < LANES ? frames - i : LANES;
        struct line_taps taps[MAX_VOICES + 1];
        bool whole_tile = false;
        line.samples = state->lines;
        for (int c = 0; c < channels; c++, line.samples += line_floats(line.size)) {
            if (c == 0 || wide)
                whole_tile = design(flanger, voices + through_zero, c, i, taps);
            const vf in = vf_load(block->in[c] + i), gain = buffer_load(&feedback, c, i);
            vf dry, wet;
            if (whole_tile) {
                wet = line_read_lanes(line, position, &taps[0]);
                for (int v = 1; v < voices; v++)
                    wet += line_read_lanes(line, position, &taps[v]);
                wet *= 1.0f / (float)voices;
                const vf point = vf_clamp(in + gain * wet, -MODEL_HEADROOM, MODEL_HEADROOM);
                dry = through_zero ? line_read_lanes(line, position, &taps[voices]) : point;
                line_write_lanes(line, position, point, count);
            } else {
                struct tile tile = {in, gain};
                step_frames(&tile, line, position, count, taps, voices, through_zero);
                dry = tile.dry;
                wet = tile.wet;
            }
            vf_store(block->out[c] + i,
                     vf_mix(dry, flanger->sign * wet, buffer_load(&blend, c, i)));
        }
        position = line_wrap(line, position + count);
    }
    state->position = position;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const int voices = block_choice(block, VOICES);
    const bool through_zero = block_choice(block, THROUGH_ZERO);
    struct flanger flanger = {.block = block,
                              .per_ms = block->setup->rate / 1000,
                              .sign = block_choice(block, INVERT) ? -1.0f : 1.0f,
                              .size = size_at(block->setup->rate)};
    sweep_run(&state->oscillator, block, voices, flanger.delays);
    flanger.delays[voices] = block->params[CENTRE];
    if (voices == 1 && !through_zero)
        run(&flanger, state, 1, false);
    else
        run(&flanger, state, voices, through_zero);
    return 0;
}

DEFINE_UNIT(flanger) = {
    .name = "flanger",
    .help = "A sweeping comb, from a short delay; also a chorus and a vibrato",
    .advice =
        "Around 2 ms with `feedback` it is the jet. `through_zero` with `invert` cancels "
        "wholly as the sweep passes the dry path, as two tape machines do. Around 15 ms, with "
        "a `depth` of 0.1 and several `voices`, it is a chorus. The swept delay is held "
        "between 4 samples and 80 ms.",
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
