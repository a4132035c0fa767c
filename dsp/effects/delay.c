/* An echo, with a one-pole lowpass in its feedback. With the delay D, the feedback g and the
 * lowpass's pole p:
 *
 *     y[n] = w[n - D]
 *     v[n] = (1 - p) y[n] + p v[n - 1]
 *     w[n] = x[n] + g v[n]
 */
#include <math.h>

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
#define CHANGE_MS 20.0f

static const struct param_info params[] = {
    [TIME] = {PARAM_LOG("time", "ms", 0.1f, LONGEST_MS, 350),
              .help = "The delay; moving it bends the pitch, as on tape"},
    [FEEDBACK] = {PARAM_LINEAR("feedback", NULL, -0.99f, 0.99f, 0),
                  .help = "How loud each repeat is against the last"},
    [DAMPING] = {PARAM_LINEAR("damping", NULL, 0, 1, 0),
                 .help = "Darkens the repeats; at 1 they fall off above 300 Hz"},
    [SYNC] = {PARAM_SYNC("The delay in beats of the tempo; at 0, time sets it")},
    [TRAILS] = {PARAM_TOGGLE("trails"), .glides = true,
                .help = "Bypass stops only the input, and the echoes ring out"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as feedback changes")},
};

/* A change of `sync` or of the tempo crossfades from one read head to another. */
struct heads {
    float synced_ms, leaving_ms; /* 0 where `time` sets the delay */
    int changing;                /* frames that the crossfade has left */
    struct line_head write;
};

struct state {
    struct heads heads;
    bool started;
    float damped[DSP_MAX_CHANNELS];
    _Alignas(DSP_ALIGN) float lines[];
};

static int size_at(float rate) {
    return line_size(LONGEST_MS / 1000 * rate);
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

INLINE void design_head(struct line_taps *taps, const struct block *block, vf time, float synced) {
    const float per_ms = block->setup->rate / 1000;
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
    const struct block *block;
    struct delay_line w;
    struct heads heads;
    float v;
    float wanted_ms; /* where `sync` asks the head to be */
    int change;      /* the frames of a crossfade */
};

/* LANES frames, of which `count` are real. */
struct tile {
    vf x, time, g, p;
    float *y;
    int count;
};

/* The share of the leaving head, with so many frames of the crossfade left. */
INLINE vf leaving_share(const struct echo *echo, vf left) {
    return vf_ease(left / (float)echo->change);
}

/* The recursion, frame by frame. */
INLINE void step_frames(struct echo *echo, const struct tile *tile, struct line_taps *taps,
                        struct line_taps *leaving) {
    struct heads *heads = &echo->heads;
    for (int n = 0; n < tile->count; n++) {
        if (!heads->changing && heads->synced_ms != echo->wanted_ms) {
            *heads = (struct heads){echo->wanted_ms, heads->synced_ms, echo->change, heads->write};
            *leaving = *taps;
            design_head(taps, echo->block, tile->time, heads->synced_ms);
        }
        float y = line_read(echo->w, heads->write, taps, n);
        if (heads->changing)
            y += leaving_share(echo, vf_all((float)--heads->changing))[0] *
                 (line_read(echo->w, heads->write, leaving, n) - y);
        line_write(echo->w, heads->write.position,
                   feed_back(&echo->v, tile->x[n], y, tile->g[n], tile->p[n]));
        heads->write = line_advance(heads->write, echo->w.size, 1);
        tile->y[n] = y;
    }
}

INLINE vf read_tile(const struct echo *echo, const struct line_taps *taps) {
    const struct line_starts starts = line_locate(echo->heads.write, echo->w.size, taps);
    return line_read_lanes(echo->w, &starts, taps);
}

/* The same with one read for all the frames, where none needs another and no crossfade starts. */
INLINE void step_tile(struct echo *echo, const struct tile *tile, const struct line_taps *taps,
                      const struct line_taps *leaving) {
    struct heads *heads = &echo->heads;
    vf y = read_tile(echo, taps);
    if (heads->changing) {
        y += leaving_share(echo, (float)(heads->changing - 1) - vf_lane_indices()) *
             (read_tile(echo, leaving) - y);
        heads->changing -= tile->count;
    }
    for (int n = 0; n < tile->count; n++) {
        line_write(echo->w, heads->write.position,
                   feed_back(&echo->v, tile->x[n], y[n], tile->g[n], tile->p[n]));
        heads->write = line_advance(heads->write, echo->w.size, 1);
    }
    vf_store(tile->y, y);
}

static struct heads run_channel(struct state *state, const struct block *block, int c,
                                float wanted) {
    const float rate = block->setup->rate;
    struct echo echo = {block,  line_of(state, size_at(rate), c), state->heads, state->damped[c],
                        wanted, (int)(CHANGE_MS / 1000 * rate)};
    const struct heads *heads = &echo.heads;
    struct line_taps taps, leaving = {0};
    for (int i = 0; i < block->frames; i += LANES) {
        const struct tile tile = {
            .x = vf_load(block->in[c] + i),
            .time = buffer_load(&block->params[TIME], c, i),
            .g = buffer_load(&block->params[FEEDBACK], c, i),
            .p = damping_pole(buffer_load(&block->params[DAMPING], c, i), rate),
            .y = block->out[c] + i,
            .count = block->frames - i < LANES ? block->frames - i : LANES,
        };
        design_head(&taps, block, tile.time, heads->synced_ms);
        if (heads->changing)
            design_head(&leaving, block, tile.time, heads->leaving_ms);
        const bool steady = heads->changing
                                ? heads->changing >= tile.count && line_can_read_lanes(&leaving)
                                : heads->synced_ms == wanted;
        if (steady && line_can_read_lanes(&taps))
            step_tile(&echo, &tile, &taps, &leaving);
        else
            step_frames(&echo, &tile, &taps, &leaving);
    }
    state->damped[c] = echo.v;
    return echo.heads;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const float wanted = block->params[SYNC].value * 60000 / block->beat->tempo;
    if (!state->started)
        state->heads.synced_ms = wanted;
    state->started = true;
    struct heads heads = state->heads;
    for (int c = 0; c < block->setup->channels; c++)
        heads = run_channel(state, block, c, wanted);
    state->heads = heads;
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
    .needs = needs,
    .reset = reset,
    .process = process,
};
