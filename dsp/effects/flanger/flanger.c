/* A swept delay in a feedback loop (Zavalishin, "The Art of VA Filter Design", section 6.2). With
 * the feedback k, the blend b, the sign s, and a delay D for each voice:
 *
 *     wet[n] = the mean of w[n - D] over the voices
 *     w[n]   = x[n] + k wet[n]
 *     dry[n] = w[n], or with `through_zero`, w[n - the centre's delay]
 *     y[n]   = (1 - b) dry[n] + b s wet[n]
 */
#include "dsp/effects/flanger/crossing.h"
#include "dsp/loudness/loudness.h"

/* The recursion, frame by frame. `taps` has each voice's, then the centre's. */
static void step_frames(struct flanger_tile *tile, struct delay_line w, struct line_head head,
                        int count, const struct line_taps *taps, int voices, bool through_zero) {
    for (int n = 0; n < count; n++, head = line_advance(head, w.size, 1)) {
        float wet = tile->wet[n];
        for (int v = 0; v < voices; v++)
            wet += line_read(w, head, &taps[v], n);
        wet *= 1.0f / (float)voices;
        const float now = model_within_headroom(vf_all(tile->x[n] + tile->k[n] * wet))[0];
        tile->wet[n] = wet;
        tile->dry[n] = through_zero ? tile->dry[n] + line_read(w, head, &taps[voices], n) : now;
        line_write(w, head.position, now);
    }
}

/* The same for all the frames at once, where the delays are so long that none needs another. */
INLINE void step_tile(struct flanger_tile *tile, struct delay_line w, struct line_head head,
                      int count, const struct line_taps *taps, const struct line_starts *starts,
                      int voices, bool through_zero) {
    for (int v = 0; v < voices; v++)
        tile->wet += line_read_lanes(w, &starts[v], &taps[v]);
    tile->wet *= 1.0f / (float)voices;
    const vf now = vf_clamp(tile->x + tile->k * tile->wet, -MODEL_HEADROOM, MODEL_HEADROOM);
    if (through_zero)
        tile->dry += line_read_lanes(w, &starts[voices], &taps[voices]);
    else
        tile->dry = now;
    line_write_lanes(w, head.position, now, count);
}

static const struct param_info params[] = {
    [CENTRE] = {PARAM_LOG("delay", "ms", 0.1f, 40, 2), .help = "The middle of the sweep"},
    SWEEP_PARAM_ROWS(0.25f),
    [THROUGH_ZERO] = {PARAM_TOGGLE("through_zero"),
                      .help = "Delays the dry path too, so that the sweep passes it"},
    [VOICES] = {PARAM_LINEAR("voices", NULL, 1, MAX_VOICES, 1), .kind = PARAM_INTEGER,
                .help = "Delays spread over the sweep; more than one make a chorus"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as feedback changes")},
};

struct state {
    struct oscillator oscillator, leaving; /* the second sweeps the old side of a switch */
    struct line_head head;

    /* A copy's lines start empty, and what came before is read from those of its origin. */
    const float *origin;
    struct line_head origin_head;

    _Alignas(DSP_ALIGN) float lines[];
};

static struct unit_needs needs(const struct unit_setup *setup) {
    const size_t line = sizeof(float) * line_floats(size_at(setup->rate));
    return (struct unit_needs){.state = sizeof(struct state) + line * (size_t)setup->channels,
                               .scratch = 2 * sweep_bytes(setup, MAX_VOICES),
                               .silence = LONGEST_MS / 1000};
}

static void reset(void *bytes, const struct unit_setup *setup) {
    struct state *state = memset(bytes, 0, sizeof *state);
    struct delay_line line = {state->lines, size_at(setup->rate)};
    for (int c = 0; c < setup->channels; c++, line.samples += line_floats(line.size))
        line_forget(line);
}

static void copy(void *to, const void *from, const struct unit_setup *setup) {
    const struct state *origin = from;
    struct state *state = to;
    reset(state, setup);
    state->oscillator = origin->oscillator;
    state->origin = origin->lines;
    state->origin_head = origin->head;
}

/* The taps of `own` that reach from before the copy was made, in the origin's line. */
INLINE void design_past(struct reading *past, const struct reading *own, const struct state *state,
                        int size, int delays) {
    for (int v = 0; v < delays; v++) {
        past->taps[v] = own->taps[v];
        past->starts[v] = line_locate(state->origin_head, size, &own->taps[v]);
        line_keep_forgotten(&past->taps[v], state->head);
    }
}

INLINE void read_past(struct flanger_tile *tile, const struct reading *past, struct delay_line line,
                      int voices, bool through_zero) {
    for (int v = 0; v < voices; v++)
        tile->wet += line_read_lanes(line, &past->starts[v], &past->taps[v]);
    if (through_zero)
        tile->dry = line_read_lanes(line, &past->starts[voices], &past->taps[voices]);
}

INLINE void run(const struct flanger *flanger, struct state *state, int voices, bool through_zero,
                const float *origin) {
    const struct block *block = flanger->block;
    const struct param_buffer feedback = block->params[FEEDBACK], blend = block->params[BLEND];
    const int frames = block->frames, channels = block->setup->channels, size = flanger->size;
    const bool wide = flanger->delays[0].stride;
    for (int i = 0; i < frames; i += LANES) {
        const int count = frames - i < LANES ? frames - i : LANES;
        const struct line_head head = state->head;
        struct reading own, past;
        bool whole_tile = false;
        for (int c = 0; c < channels; c++) {
            const size_t offset = (size_t)c * line_floats(size);
            const struct delay_line line = {state->lines + offset, size};
            if (c == 0 || wide)
                whole_tile = design(&own, flanger, head, voices + through_zero, c, i);
            if (origin && (c == 0 || wide))
                design_past(&past, &own, state, size, voices + through_zero);

            /* Adding to -0 changes no number, so it costs nothing. */
            struct flanger_tile tile = {vf_load(block->in[c] + i), buffer_load(&feedback, c, i),
                                        -vf_all(0), -vf_all(0)};
            if (origin)
                read_past(&tile, &past, (struct delay_line){(float *)origin + offset, size}, voices,
                          through_zero);
            if (whole_tile) {
                step_tile(&tile, line, head, count, own.taps, own.starts, voices, through_zero);
            } else {
                struct flanger_tile stepped = tile; /* so that `tile` can stay in registers */
                step_frames(&stepped, line, head, count, own.taps, voices, through_zero);
                tile = stepped;
            }
            vf_store(block->out[c] + i,
                     vf_mix(tile.dry, flanger->sign * tile.wet, buffer_load(&blend, c, i)));
        }
        state->head = line_advance(head, size, count);
        if (origin)
            state->origin_head = line_advance(state->origin_head, size, count);
    }
}

OUT_OF_LINE static void run_switch(struct state *state, const struct block *block) {
    if (block->entry)
        state->leaving = state->oscillator;
    struct block old = *block;
    old.params = block->leaving->params;
    old.beat = &block->leaving->beat;
    old.scratch = (char *)block->scratch + sweep_bytes(block->setup, MAX_VOICES);
    struct flanger sides[SIDES];
    open_flanger(&sides[OLD], &state->leaving, &old);
    open_flanger(&sides[NEW], &state->oscillator, block);
    cross(sides, state->lines, &state->head);
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    if (block->leaving) {
        run_switch(state, block);
        return 0;
    }
    struct flanger flanger;
    open_flanger(&flanger, &state->oscillator, block);
    if (state->origin)
        run(&flanger, state, flanger.voices, flanger.through_zero, state->origin);
    else if (flanger.voices == 1 && !flanger.through_zero)
        run(&flanger, state, 1, false, NULL);
    else
        run(&flanger, state, flanger.voices, flanger.through_zero, NULL);
    return 0;
}

/* A head's travel is reckoned where the sweep is at its longest. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const float centre = buffers[CENTRE].value, depth = buffers[DEPTH].value;
    const float longest = fminf(centre * exp2f(depth), LONGEST_MS),
                way = fabsf(jump.to - jump.from);
    if (jump.param == CENTRE)
        return leap_of_head(jump, way * longest / centre);
    if (jump.param == DEPTH)
        return leap_of_head(jump, centre * fabsf(exp2f(jump.to) - exp2f(jump.from)));
    return sweep_leaps(buffers, jump) ||
           (jump.param == STEREO &&
            leap_of_head(jump, way * (PI_F / 180) * (float)M_LN2 * depth * longest));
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
    .loudness = &flanger_loudness,
    .crossfades_itself = true,
    .needs = needs,
    .reset = reset,
    .copy = copy,
    .leaps = leaps,
    .process = process,
};
