/* The allpasses stand in series, and a change of their count is a crossfade between two taps. */
#include "dsp/engine/allpass_line.h"

#include <stdalign.h>

#include "dsp/kernel/lanes.h"
#include "dsp/kernel/polyphase.h"

struct allpass_line {
    const struct workspace *space;
    struct polyphase *stages; /* `most` for each group of channels */
    int most;
    int running;        /* the stages after these are stale */
    int count, leaving; /* -1 until the first chunk */
    struct fade change; /* from `leaving` to `count` */
};

static size_t stage_count(const struct workspace *space, int most) {
    return (size_t)lanes_groups(space->channels) * (size_t)most;
}

struct allpass_line *allpass_line_new(struct workspace *space, int most) {
    if (!most)
        return NULL;
    struct allpass_line *line = arena_alloc(&space->arena, 1, sizeof *line);
    struct polyphase *stages = workspace_take(space, stage_count(space, most), sizeof *stages);
    *line = (struct allpass_line){space, stages, most, .running = most, .count = -1};
    return line;
}

void allpass_line_settle(struct allpass_line *line) {
    if (!line)
        return;
    line->change.left = 0;
    line->count = -1;
}

void allpass_line_clear(struct allpass_line *line) {
    if (line)
        line->running = 0;
    allpass_line_settle(line);
}

void allpass_line_adopt(struct allpass_line *line, const struct allpass_line *other) {
    if (!line || !other || line->most != other->most) {
        allpass_line_clear(line);
        return;
    }
    const struct allpass_line own = *line;
    *line = *other;
    line->space = own.space;
    line->stages =
        memcpy(own.stages, other->stages, stage_count(own.space, own.most) * sizeof *own.stages);
}

int allpass_line_change_left(const struct allpass_line *line) {
    return line ? line->change.left : 0;
}

/* A stale stage starts from its first sample, and not with a step. */
static void run_stage(struct polyphase *stage, bool stale, vf *samples, int frames) {
    struct polyphase state = *stage;
    if (stale) {
        polyphase_hold(&state, 0, samples[0]);
        polyphase_hold(&state, 1, samples[0]);
    }
    for (int i = 0; i < frames; i++)
        samples[i] = polyphase_tick(&state, 1, polyphase_tick(&state, 0, samples[i]));
    *stage = state;
}

/* Which taps a chunk needs. */
struct line_span {
    int near, far;
    const float *far_share; /* on each frame, if they differ */
};

static void run_group(const struct allpass_line *line, struct line_span span, int first,
                      const float **signal, int frames) {
    const int left = line->space->channels - first, count = left < LANES ? left : LANES;
    struct polyphase *stages = line->stages + first / LANES * line->most;
    vf samples[DSP_CHUNK], near[DSP_CHUNK];
    for (int i = 0; i < frames; i += LANES)
        lanes_gather(samples + i, signal + first, count, i);

    for (int i = 0; i < span.near; i++)
        run_stage(&stages[i], i >= line->running, samples, frames);
    if (span.far > span.near) {
        memcpy(near, samples, sizeof(vf) * (size_t)frames);
        for (int i = span.near; i < span.far; i++)
            run_stage(&stages[i], i >= line->running, samples, frames);
        for (int i = 0; i < frames; i++)
            samples[i] = vf_mix(near[i], samples[i], vf_all(span.far_share[i]));
    }

    float *out[LANES];
    for (int lane = 0; lane < count; lane++)
        signal[first + lane] = out[lane] = line->space->aligned + (first + lane) * DSP_CHUNK;
    for (int i = 0; i < frames; i += LANES)
        lanes_scatter(samples + i, out, count, i);
}

void allpass_line_run(struct allpass_line *line, int count, const float **signal, int frames) {
    if (!line)
        return;
    const struct workspace *space = line->space;
    if (line->count != count && !line->change.left) {
        line->change = fade_over(line->count < 0 ? 0 : space->swap_frames);
        line->leaving = line->count;
        line->count = count;
    }
    alignas(DSP_ALIGN) float share[DSP_CHUNK];
    struct line_span span = {line->count, line->count, share};
    if (line->change.left) {
        const bool grows = line->count > line->leaving;
        *(grows ? &span.near : &span.far) = line->leaving;
        space->passes->fade(share, line->change, frames);
        for (int i = 0; !grows && i < frames; i++)
            share[i] = 1 - share[i];
        fade_advance(&line->change, frames);
    }
    for (int first = 0; span.far && first < space->channels; first += LANES)
        run_group(line, span, first, signal, frames);
    line->running = span.far;
}
