/* An echo, with a one-pole lowpass in its feedback. With the delay D, the feedback g and the
 * lowpass's pole p:
 *
 *     y[n] = w[n - D]
 *     v[n] = (1 - p) y[n] + p v[n - 1]
 *     w[n] = x[n] + g v[n]
 *
 * When D jumps, y crossfades from a read head at the old delay to one at the new.
 */
#include <math.h>

#include "dsp/kernel/fade.h"
#include "dsp/kernel/leap.h"
#include "dsp/kernel/models.h"
#include "dsp/kernel/oscillator.h"
#include "dsp/loudness/loudness.h"
#include "dsp/math/delay_line.h"

/* One frame, given y. Returns w, for the line. */
INLINE float feed_back(float *v, float x, float y, float g, float p) {
    *v = y + p * (*v - y);
    return model_within_headroom(vf_all(x + g * *v))[0];
}

enum { TIME, FEEDBACK, DAMPING, SYNC, TRAILS, AUTO_GAIN };
#define LONGEST_MS 2000.0f

static const struct param_info params[] = {
    [TIME] = {PARAM_LOG("time", "ms", 0.1f, LONGEST_MS, 350),
              .help = "The delay; a slow move bends the pitch, as on tape, and a jump crossfades"},
    [FEEDBACK] = {PARAM_LINEAR("feedback", NULL, -0.99f, 0.99f, 0),
                  .help = "How loud each repeat is against the last"},
    [DAMPING] = {PARAM_LINEAR("damping", NULL, 0, 1, 0),
                 .help = "Darkens the repeats; at 1 they fall off above 300 Hz"},
    [SYNC] = {PARAM_SYNC("The delay in beats of the tempo; at 0, time sets it")},
    [TRAILS] = {PARAM_TOGGLE("trails"), .glides = true,
                .help = "Bypass stops only the input, and the echoes ring out"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as feedback changes")},
};

struct state {
    struct line_head head;
    float damped[DSP_MAX_CHANNELS];
    _Alignas(DSP_ALIGN) float lines[];
};

static int size_at(float rate) {
    return line_size(LONGEST_MS / 1000 * rate);
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    return jump.param == TIME && buffers[SYNC].value == 0 &&
           leap_of_head(jump, fabsf(jump.to - jump.from));
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const size_t line = sizeof(float) * line_floats(size_at(setup->rate));
    return (struct unit_needs){.state = sizeof(struct state) + line * (size_t)setup->channels,
                               .silence = LONGEST_MS / 1000};
}

static struct delay_line line_of(struct state *state, int size, int channel) {
    return (struct delay_line){state->lines + (size_t)channel * line_floats(size), size};
}

static void reset(void *bytes, const struct unit_setup *setup) {
    memset(bytes, 0, sizeof(struct state));
    for (int c = 0; c < setup->channels; c++)
        line_forget(line_of(bytes, size_at(setup->rate), c));
}

/* 0 where `time` sets the delay. */
INLINE float synced_ms(const struct param_buffer *buffers, const struct beat *beat) {
    return buffers[SYNC].value * 60000 / beat->tempo;
}

INLINE void design_head(struct line_taps *taps, float rate, vf time, float synced) {
    const float per_ms = rate / 1000;
    const vf ms = vf_select(vf_all(synced) > 0, vf_all(synced), time);
    line_design(taps, vf_clamp(ms * per_ms, LINE_SHORTEST, LONGEST_MS * per_ms));
}

/* How much of the damped signal stays from one sample to the next. */
INLINE vf damping_pole(vf damping, float rate) {
    const vf lowest = vf_all(-2 * PI_F * 300 * (float)M_LOG2E / rate);
    return vf_exp2(vf_max(lowest / vf_max(damping * damping, vf_all(1e-9f)), vf_all(-100)));
}

/* One channel, through one chunk. */
struct echo {
    struct delay_line w;
    struct line_head head;
    float v;
};

/* LANES frames, of which `count` are real. */
struct tile {
    vf x, g, p;
    vf leaving_share;
    const struct line_taps *taps, *leaving; /* the second is NULL but in a crossfade */
    float *y;
    int count;
};

INLINE void write_frame(struct echo *echo, const struct tile *tile, int n, float y) {
    line_write(echo->w, echo->head.position,
               feed_back(&echo->v, tile->x[n], y, tile->g[n], tile->p[n]));
    echo->head = line_advance(echo->head, echo->w.size, 1);
}

/* The recursion, frame by frame. */
INLINE void step_frames(struct echo *echo, const struct tile *tile) {
    for (int n = 0; n < tile->count; n++) {
        float y = line_read(echo->w, echo->head, tile->taps, n);
        if (tile->leaving)
            y += tile->leaving_share[n] * (line_read(echo->w, echo->head, tile->leaving, n) - y);
        write_frame(echo, tile, n, y);
        tile->y[n] = y;
    }
}

INLINE vf read_tile(const struct echo *echo, const struct line_taps *taps) {
    const struct line_starts starts = line_locate(echo->head, echo->w.size, taps);
    return line_read_lanes(echo->w, &starts, taps);
}

/* The same with one read for all the frames, where none needs another. */
INLINE void step_tile(struct echo *echo, const struct tile *tile) {
    vf y = read_tile(echo, tile->taps);
    if (tile->leaving)
        y += tile->leaving_share * (read_tile(echo, tile->leaving) - y);
    for (int n = 0; n < tile->count; n++)
        write_frame(echo, tile, n, y[n]);
    vf_store(tile->y, y);
}

static struct line_head run_channel(struct state *state, const struct block *block, int c) {
    const float rate = block->setup->rate, synced = synced_ms(block->params, block->beat);
    const struct leaving *old = block->leaving;
    struct echo echo = {line_of(state, size_at(rate), c), state->head, state->damped[c]};
    struct line_taps taps, leaving;
    for (int i = 0; i < block->frames; i += LANES) {
        struct tile tile = {
            .x = vf_load(block->in[c] + i),
            .g = buffer_load(&block->params[FEEDBACK], c, i),
            .p = damping_pole(buffer_load(&block->params[DAMPING], c, i), rate),
            .taps = &taps,
            .y = block->out[c] + i,
            .count = block->frames - i < LANES ? block->frames - i : LANES,
        };
        design_head(&taps, rate, buffer_load(&block->params[TIME], c, i), synced);
        if (old) {
            design_head(&leaving, rate, buffer_load(&old->params[TIME], c, i),
                        synced_ms(old->params, &old->beat));
            tile.leaving = &leaving;
            tile.leaving_share = vf_ease(share_left(old->left, old->length, i));
        }
        if (line_can_read_lanes(&taps) && (!old || line_can_read_lanes(&leaving)))
            step_tile(&echo, &tile);
        else
            step_frames(&echo, &tile);
    }
    state->damped[c] = echo.v;
    return echo.head;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    struct line_head head = state->head;
    for (int c = 0; c < block->setup->channels; c++)
        head = run_channel(state, block, c);
    state->head = head;
    return 0;
}

DEFINE_UNIT(delay) = {
    .name = "delay",
    .help = "An echo of up to two seconds, or a plain delay to align a speaker",
    .advice = "Its output is the delayed signal alone, so set `mix` to about 0.3 for an echo. The "
              "delay is held between 4 samples and 2 s, also when `sync` asks for more.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &delay_loudness,
    .trails = &params[TRAILS],
    .crossfades_itself = true,
    .tempo_switches = true,
    .needs = needs,
    .reset = reset,
    .leaps = leaps,
    .process = process,
};
