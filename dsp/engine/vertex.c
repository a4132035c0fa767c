#include "dsp/engine/vertex.h"

#include <limits.h>

#include "dsp/engine/vertex_parts.h"

const char *vertex_name(const struct vertex *vertex) {
    return vertex->name;
}

int64_t vertex_silence(const struct vertex *vertex) {
    return vertex->silence;
}

void vertex_place(struct vertex *vertex, int index, float value) {
    param_set_place(vertex->params, index, value);
}

bool vertex_set(struct vertex *vertex, int index, float value, struct glide glide) {
    return param_set_aim(vertex->params, index, value, glide) ||
           (!vertex->is_modulator && index == bypass_of(vertex)) ||
           trails_is_param(vertex->trails, index);
}

float vertex_target(const struct vertex *vertex, int index) {
    return param_set_target(vertex->params, index);
}

void vertex_touch(struct vertex *vertex) {
    param_set_touch(vertex->params);
}

/* A number's buffer holds its target, also while it moves. */
static float bypass_target(const struct vertex *vertex) {
    return vertex->blend.params[BLEND_BYPASS].value;
}

bool vertex_is_bypassed(const struct vertex *vertex) {
    return !vertex->is_modulator && bypass_target(vertex) == 1 &&
           !param_set_glide_left(vertex->params, bypass_of(vertex)) && !trails_ring(vertex->trails);
}

bool vertex_is_asleep(const struct vertex *vertex) {
    return vertex->asleep;
}

static void skip(struct vertex *vertex, int frames) {
    param_set_skip(vertex->params, frames);
    if (vertex->wet)
        wet_path_end_switch(vertex->wet);
}

void vertex_sleep(struct vertex *vertex, int frames) {
    vertex->asleep = true;
    trails_sleep(vertex->trails);
    skip(vertex, frames);
}

static void reset(struct vertex *vertex) {
    if (vertex->wet)
        wet_path_reset(vertex->wet);
    aligner_clear(vertex->dry);
    trails_clear(vertex->trails);
}

static void wake(struct vertex *vertex) {
    skip(vertex, 0);
    reset(vertex);
    vertex->asleep = false;
}

static void copy_signal(const struct vertex *vertex, const float **to, const float *const *from) {
    for (int c = 0; c < vertex->space->channels; c++)
        to[c] = from[c];
}

/* Returns `in`, delayed by `lag`. Its pointers may be in `room`. */
static const float *const *align_dry(struct vertex *vertex, const float *const *in, struct lag lag,
                                     const float **room, int frames) {
    if (!vertex->dry)
        return in;
    copy_signal(vertex, room, in);
    aligner_run(vertex->dry, lag, room, frames);
    return room;
}

static inline const float *const *align_input(struct vertex *whole, const struct chunk *chunk,
                                              struct lag lag, const float **room) {
    if (chunk->waking)
        aligner_clear(whole->dry);
    return align_dry(whole, chunk->input, lag, room, chunk->frames);
}

static inline void run_whole(struct vertex *whole, const struct chunk *chunk,
                             const float *const *dry, const float *const *wet, struct lag lag) {
    whole->asleep = false;
    param_set_move(whole->params, chunk->frames);
    blend_run(&whole->blend, &(struct blend_call){chunk->input, wet, dry, chunk->frames});
    whole->outlet->lag = bypass_target(whole) == 0 ? lag : (struct lag){0};
}

static struct lag own_lag(const struct vertex *vertex) {
    return vertex->dry
               ? (struct lag){wet_path_latency(vertex->wet), wet_path_allpasses(vertex->wet)}
               : (struct lag){0};
}

static void run_awake(struct vertex *vertex, const struct chunk *chunk, const float *const *in) {
    const float *const *heard =
        vertex->trails ? trails_gate(vertex->trails, in, chunk->frames) : in;
    const struct wet_call call = {chunk->frames, vertex->inlet ? heard : NULL, vertex->blend.result,
                                  chunk->fade};
    const unsigned flags = wet_path_run(vertex->wet, &call);
    if (flags & UNIT_HELD)
        chunk->report->held_unit = vertex->unit;
    if (flags & INSTANCE_RAN_AWAY)
        chunk->report->resets++;
    if (vertex->is_modulator) {
        vertex->outlet->wide = flags & UNIT_WIDE;
        wet_path_fill_in(vertex->wet, &call, NULL);
        return;
    }
    const struct lag lag = own_lag(vertex);
    const float *room[DSP_MAX_CHANNELS];
    const float *const *dry = align_dry(vertex, in, lag, room, chunk->frames);
    wet_path_fill_in(vertex->wet, &call, vertex->trails ? heard : dry);
    const struct blend_call blend = {in, vertex->results, dry, chunk->frames};
    if (vertex->trails)
        trails_blend(vertex->trails, &blend);
    else
        blend_run(&vertex->blend, &blend);
    if (bypass_target(vertex) == 0)
        vertex->outlet->lag = lag_plus(vertex->outlet->lag, lag);
}

/* Returns the lag of what it gathered. */
static inline struct lag gather(struct vertex *vertex, const struct chunk *chunk,
                                const float **in) {
    if (!vertex->inlet)
        return (struct lag){0};
    if (chunk->waking)
        inlet_clear(vertex->inlet);
    return inlet_gather(vertex->inlet, in, chunk->frames);
}

static inline void run_unit(struct vertex *vertex, const struct chunk *chunk,
                            const float *const *in, struct lag lag) {
    vertex->outlet->lag = lag;
    if (vertex_is_bypassed(vertex)) {
        vertex_sleep(vertex, chunk->frames);
        copy_signal(vertex, vertex->outlet->channels, in);
        return;
    }
    if (vertex->asleep)
        wake(vertex);
    run_awake(vertex, chunk, in);
}

void vertex_run(struct vertex *vertex, const struct chunk *chunk) {
    const float *in[DSP_MAX_CHANNELS], *room[DSP_MAX_CHANNELS];
    if (vertex->wet) {
        run_unit(vertex, chunk, in, gather(vertex, chunk, in));
    } else {
        const struct lag lag = gather(vertex, chunk, in);
        run_whole(vertex, chunk, align_input(vertex, chunk, lag, room), in, lag);
    }
}

int vertex_next_cut(const struct vertex *vertex, int frames, bool flowing) {
    if (vertex->wet)
        frames = wet_path_next_cut(vertex->wet, frames);
    if (!vertex->is_modulator)
        frames = frames_until(frames, param_set_glide_left(vertex->params, bypass_of(vertex)));
    frames = trails_next_cut(vertex->trails, frames);
    if (!vertex->asleep)
        frames = frames_until(frames, aligner_change_left(vertex->dry));
    return vertex->inlet && flowing ? inlet_next_cut(vertex->inlet, frames) : frames;
}

/* A modulator that does not listen holds no sound, and keeps its phase. */
void vertex_clear(struct vertex *vertex) {
    if (!vertex->inlet)
        return;
    reset(vertex);
    inlet_clear(vertex->inlet);
}

void vertex_settle(struct vertex *vertex) {
    skip(vertex, INT_MAX);
    aligner_settle(vertex->dry);
    trails_settle(vertex->trails);
    if (vertex->inlet)
        inlet_settle(vertex->inlet);
}

bool vertex_survives(const struct vertex *vertex, const struct vertex *old) {
    if (!vertex->wet || !old->wet)
        return !vertex->wet && !old->wet && vertex->space->rate == old->space->rate;
    return param_set_matches(vertex->params, old->params) && !vertex->inlet == !old->inlet &&
           wet_path_matches(vertex->wet, old->wet);
}

bool vertex_allows_stand_in(const struct vertex *vertex) {
    return vertex->wet && wet_path_allows_stand_in(vertex->wet);
}

void vertex_follow(struct vertex *vertex, struct vertex *old, enum succession succession) {
    vertex->old = old;
    vertex->joined = succession == SUCCESSION_JOINED;
    vertex->moved = succession == SUCCESSION_MOVED;
    vertex->outlet->previous = vertex->joined ? old->outlet : NULL;
    if (old && vertex->wet)
        wet_path_follow(vertex->wet, old->wet, vertex->moved);
}

bool vertex_follow_params(struct vertex *vertex) {
    return vertex->old && (param_set_follow(vertex->params, vertex->old->params) || vertex->moved);
}

void vertex_let_go(struct vertex *vertex) {
    if (!vertex->old)
        return;
    param_set_let_go(vertex->params, vertex->old->params);
    if (vertex->moved)
        wet_path_vacate(vertex->wet, vertex->old->wet);
}

void vertex_set_old(struct vertex *vertex, int index, float value, struct glide glide) {
    const int previous = vertex->old ? param_set_previous(vertex->params, index) : -1;
    if (previous >= 0)
        param_set_aim(vertex->old->params, previous, value, glide);
}

void vertex_take_over(struct vertex *vertex) {
    struct vertex *old = vertex->old;
    const bool joined = vertex->joined;
    if (vertex->inlet)
        inlet_adopt(vertex->inlet, joined ? old->inlet : NULL);
    if (!old) {
        wake(vertex);
        return;
    }
    vertex->asleep = old->asleep;
    param_set_adopt(vertex->params, old->params);
    trails_adopt(vertex->trails, old->trails);
    aligner_adopt(vertex->dry, joined ? old->dry : NULL);
    if (vertex->wet)
        wet_path_take_over(vertex->wet, old->wet);
    if (joined) { /* all that still runs of it is what aligns its inputs */
        skip(old, INT_MAX);
        trails_sleep(old->trails);
    }
    if (joined && vertex->wet)
        aligner_settle(old->dry);
}

/* Points `signal` at a crossfade to it from `before`, which is made in `room`. */
static void fade_from(const struct vertex *vertex, const struct chunk *chunk,
                      const float *const *before, const float **signal, float *room) {
    for (int c = 0; c < vertex->space->channels; c++, room += DSP_CHUNK) {
        if (before[c] != signal[c]) {
            vertex->space->passes->crossfade(room, before[c], signal[c], chunk->fade,
                                             chunk->frames);
            signal[c] = room;
        }
    }
}

/* It is the input that goes over, and not only the output: a step there would ring on, or come out
 * of a delay line, after the swap has ended. */
void vertex_run_joined(struct vertex *vertex, const struct chunk *chunk) {
    const float *in[DSP_MAX_CHANNELS] = {0}, *before[DSP_MAX_CHANNELS] = {0};
    const struct lag old_lag = gather(vertex->old, chunk, before);
    const struct lag lag = gather(vertex, chunk, in);

    /* What a bypassed vertex hears is its output, and has to last. */
    fade_from(vertex, chunk, before, in,
              vertex_is_bypassed(vertex) ? vertex->blend.result : vertex->space->swapped_in);
    if (vertex->wet) {
        run_unit(vertex, chunk, in, lag);
    } else {
        const float *dry[DSP_MAX_CHANNELS];
        const float *const *old_dry = align_input(vertex->old, chunk, old_lag, before);
        copy_signal(vertex, dry, align_input(vertex, chunk, lag, dry));
        fade_from(vertex, chunk, old_dry, dry, vertex->old->blend.result);
        run_whole(vertex, chunk, dry, in, lag);
    }

    struct outlet *old = vertex->old->outlet;
    copy_signal(vertex, old->channels, vertex->outlet->channels);
    old->lag = lag_plus(old_lag, lag_minus(vertex->outlet->lag, lag));
    old->wide = vertex->outlet->wide;
    vertex->old->asleep = vertex->asleep;
}
