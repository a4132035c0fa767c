#include "dsp/engine/param_set.h"

#include <limits.h>

#include "dsp/engine/param_set_parts.h"

#define MAX_SWITCH_MS 50.0f /* a switch cannot be interrupted, so it ignores a longer glide */

static struct param_buffer still_buffer(float *lanes, float value) {
    for (int lane = 0; lane < DSP_MAX_LANES; lane++)
        lanes[lane] = value;
    return (struct param_buffer){.frames = lanes, .value = value};
}

static void rest(struct param_set *set, int index) {
    struct param_state *state = &set->states[index];
    set->buffers[index] = still_buffer(state->still, state->course.ramp.target);
}

void param_set_place(struct param_set *set, int index, float value) {
    struct param_state *state = &set->states[index];
    course_stop(&state->course, set->space, value);
    state->wanted = value;
    state->waits = false;
    rest(set, index);
    set->must_list = set->moving = set->changed = true;
}

struct param_set *param_set_new(struct workspace *space, const struct param_set_plan *plan) {
    struct param_set *set = arena_alloc(&space->arena, 1, sizeof *set);
    *set = (struct param_set){
        .space = space,
        .states = workspace_take(space, (size_t)plan->count, sizeof *set->states),
        .buffers = arena_alloc(&space->arena, (size_t)plan->count, sizeof *set->buffers),
        .movers = arena_alloc(&space->arena, (size_t)plan->count, sizeof *set->movers),
        .count = plan->count,
        .kernel_count = plan->kernel_count,
        .first_amount = plan->first_amount,
        .channel_set = plan->channel_set,
        .leaping = plan->leaping,
        .switch_frames = -1,
    };
    for (int i = 0; i < set->count; i++) {
        const struct param_info *info = plan->params[i].info;
        struct param_state *state = &set->states[i];
        state->path = arena_printf(&space->arena, "%s", plan->params[i].path);
        state->is_fader = info->kind == PARAM_NUMBER;
        state->range = (struct param_info){
            .kind = i < set->kernel_count && !info->glides ? info->kind
                                                           : PARAM_NUMBER, /* a bypass glides */
            .curve = info->curve,
            .min = info->min,
            .max = info->max,
        };
        param_set_place(set, i, plan->values ? plan->values[i] : plan->params[i].value);
    }
    return set;
}

void param_set_add_modulation(struct param_set *set, int target, int amount,
                              const struct outlet *modulator) {
    struct param_state *state = &set->states[target];
    state->modulations = arena_grow(&set->space->arena, state->modulations,
                                    (size_t)state->modulation_count, sizeof *state->modulations);
    state->modulations[state->modulation_count++] = (struct modulation){modulator, amount};
    set->states[amount].modulator = modulator;
}

static int frames_floats(const struct param_set *set, const struct param_state *state) {
    return DSP_CHUNK * (state->modulation_count ? __builtin_popcount(set->channel_set) : 1);
}

void param_set_finish(struct param_set *set) {
    int floats = 0;
    FOR_EACH (state, set->states, set->count) {
        state->frames_at = floats;
        floats += frames_floats(set, state);
    }
    set->leaving_at = set->leaping ? floats : 0; /* a choice never moves, so its own room is free */
    workspace_reserve(set->space,
                      (struct workspace_needs){.moving_floats = (size_t)(floats + set->leaving_at),
                                               .kernel_params = (size_t)set->kernel_count});
}

/* `interval` is that of the stream that the change belongs to, or 0. */
static bool is_leap(const struct param_set *set, int index, float value, struct glide glide,
                    int interval) {
    const struct param_state *state = &set->states[index];
    const float rate = set->space->rate;
    if (!set->leaping || index >= set->kernel_count || !glide.frames ||
        ramp_is_straight(glide.frames, rate))
        return false;
    const struct ramp ramp = course_as_ramp(&state->course, set->space);
    const float from = interval ? ramp.target : ramp_value(&ramp, state->range.curve);
    const float ms = (float)(interval > glide.frames ? interval : glide.frames) * 1000 / rate;
    return set->leaping->leaps(set->buffers, (struct jump){index, from, value, ms, interval > 0});
}

static void await_switch(struct param_set *set, struct param_state *state, float value,
                         int frames) {
    const int longest = frames_from_ms(MAX_SWITCH_MS, set->space->rate);
    if (value != state->wanted || state->range.kind == PARAM_NUMBER)
        set->switch_frames = frames < longest ? frames : longest;
    state->wanted = value;
    state->waits = value != state->course.ramp.target || state->range.kind == PARAM_NUMBER;
}

bool param_set_aim(struct param_set *set, int index, float value, struct glide glide) {
    struct param_state *state = &set->states[index];
    if (state->range.kind != PARAM_NUMBER) {
        const bool is_sync = state->range.kind == PARAM_INSTANT;
        await_switch(set, state, value, is_sync ? set->space->swap_frames : glide.frames);
        return true;
    }
    glide.unnamed &= state->is_fader;
    const int interval = course_count(&state->course, set->space, glide);
    if (is_leap(set, index, value, glide, interval)) {
        await_switch(set, state, value, glide.frames);
        return true;
    }
    course_aim(&state->course, set->space, state->range.curve, value, glide);
    state->wanted = value;
    state->waits = false;
    rest(set, index);
    set->must_list = set->moving = set->changed = true;
    return false;
}

float param_set_target(const struct param_set *set, int index) {
    return set->states[index].wanted;
}

int param_set_glide_left(const struct param_set *set, int index) {
    return set->states[index].course.ramp.left;
}

void param_set_touch(struct param_set *set) {
    set->changed = true;
}

int param_set_switch_frames(const struct param_set *set) {
    return set->switch_frames;
}

bool param_set_has_waiting(const struct param_set *set) {
    for (int i = 0; i < set->kernel_count; i++) {
        if (set->states[i].waits)
            return true;
    }
    return false;
}

enum entry param_set_take_waiting(struct param_set *set) {
    enum entry entry = ENTRY_SWITCH;
    for (int i = 0; i < set->kernel_count; i++) {
        struct param_state *state = &set->states[i];
        state->parted = state->waits;
        if (state->waits) {
            entry = state->range.kind == PARAM_NUMBER ? ENTRY_LEAP : entry;
            state->leaving = course_as_ramp(&state->course, set->space);
            param_set_place(set, i, state->wanted);
        }
    }
    set->switch_frames = -1;
    set->changed = true;
    return entry;
}

static bool is_live(const struct param_set *set, const struct modulation *modulation) {
    const struct param_buffer *amount = &set->buffers[modulation->amount];
    return amount->mask || amount->value != 0;
}

/* One channel of a moving parameter; `channel` is the chain's. */
static void fill(const struct param_set *set, const struct param_state *state,
                 const struct course *course, int channel, float *out, int frames) {
    const struct passes *passes = set->space->passes;
    const float *offset = NULL;
    if (course_moves(course, set->space)) {
        course_fill(course, set->space, out, frames);
        offset = out;
    }
    FOR_EACH (each, state->modulations, state->modulation_count) {
        if (!is_live(set, each))
            continue;
        const float *signal = each->modulator->channels[each->modulator->wide ? channel : 0];
        passes->modulate(out, offset, &set->buffers[each->amount], signal, frames);
        offset = out;
    }
    passes->value(out, out, course->ramp.target, &state->range, frames);
}

static inline enum motion motion_of(const struct param_set *set, const struct param_state *state,
                                    const struct course *course) {
    enum motion motion = course_moves(course, set->space) ? MOTION_SHARED : MOTION_STILL;
    for (int i = 0; i < state->modulation_count && motion != MOTION_WIDE; i++) {
        if (is_live(set, &state->modulations[i]))
            motion = state->modulations[i].modulator->wide ? MOTION_WIDE : MOTION_SHARED;
    }
    return motion;
}

static inline struct param_buffer moving_buffer(const struct param_set *set,
                                                const struct param_state *state,
                                                const struct course *course, bool wide, float *out,
                                                int frames) {
    const struct param_buffer buffer = {out, ~0, wide ? DSP_CHUNK : 0, course->ramp.target};
    for (uint32_t left = wide ? set->channel_set : 1; left; left &= left - 1, out += DSP_CHUNK)
        fill(set, state, course, __builtin_ctz(left), out, frames);
    return buffer;
}

static enum motion move(struct param_set *set, int index, int frames) {
    struct param_state *state = &set->states[index];
    const enum motion motion = motion_of(set, state, &state->course);
    if (motion != MOTION_STILL)
        set->buffers[index] = moving_buffer(set, state, &state->course, motion == MOTION_WIDE,
                                            set->space->moving + state->frames_at, frames);
    else if (set->buffers[index].mask)
        rest(set, index);
    if (state->course.ramp.left || state->course.stream)
        course_advance(&state->course, set->space, frames);
    else if (motion == MOTION_STILL && !state->modulation_count)
        set->must_list = true; /* so that it leaves the list */
    return motion;
}

OUT_OF_LINE static void list_movers(struct param_set *set) {
    set->must_list = false;
    set->mover_count = 0;
    for (int i = set->count - 1; i >= 0; i--) {
        const struct param_state *state = &set->states[i];
        if (state->course.ramp.left || state->course.stream || state->modulation_count ||
            set->buffers[i].mask)
            set->movers[set->mover_count++] = i;
    }
}

/* Returns the motion of the kernel's parameters. */
OUT_OF_LINE static enum motion move_all(struct param_set *set, int frames) {
    if (set->must_list)
        list_movers(set);
    enum motion kernel = MOTION_STILL;
    set->moving = false;
    FOR_EACH (index, set->movers, set->mover_count) {
        const enum motion motion = move(set, *index, frames);
        set->moving |= motion != MOTION_STILL || set->states[*index].course.stream;
        if (*index < set->kernel_count && motion > kernel)
            kernel = motion;
    }
    return kernel;
}

struct param_motion param_set_move(struct param_set *set, int frames) {
    const enum motion motion = set->moving ? move_all(set, frames) : MOTION_STILL;
    const bool changed = set->changed || motion != MOTION_STILL;
    set->changed = motion != MOTION_STILL;
    return (struct param_motion){motion, changed};
}

void param_set_skip(struct param_set *set, int frames) {
    if (set->switch_frames >= 0)
        param_set_take_waiting(set);
    for (int i = 0; set->moving && i < set->count; i++) {
        struct course *course = &set->states[i].course;
        if (frames < INT_MAX) {
            course_advance(course, set->space, frames);
        } else {
            course_stop(course, set->space, course->ramp.target);
            course->cadence.count = 0;
        }
    }
}

const struct param_buffer *param_set_buffers(const struct param_set *set) {
    return set->buffers;
}

static struct param_buffer leaving_buffer(const struct param_set *set, struct param_state *state,
                                          int frames) {
    float *out = set->space->moving + set->leaving_at + state->frames_at;
    const struct course course = {state->leaving};
    const enum motion motion = motion_of(set, state, &course);
    ramp_advance(&state->leaving, frames);
    return motion == MOTION_STILL
               ? still_buffer(out, course.ramp.target)
               : moving_buffer(set, state, &course, motion == MOTION_WIDE, out, frames);
}

struct leaving param_set_move_leaving(struct param_set *set, int frames) {
    struct param_buffer *buffers = set->space->leaving_params;
    enum motion motion = MOTION_STILL;
    for (int i = 0; i < set->kernel_count; i++) {
        struct param_state *state = &set->states[i];
        buffers[i] = state->parted ? leaving_buffer(set, state, frames) : set->buffers[i];
        if (buffers[i].mask && motion != MOTION_WIDE)
            motion = buffers[i].stride ? MOTION_WIDE : MOTION_SHARED;
    }
    return (struct leaving){buffers, motion};
}
