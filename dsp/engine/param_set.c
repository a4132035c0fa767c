#include "dsp/engine/param_set.h"

#include <stdalign.h>
#include <string.h>

#define MAX_SWITCH_MS 50.0f /* a switch cannot be interrupted, so it ignores a longer glide */

struct modulation {
    const struct outlet *modulator;
    int amount; /* a parameter of the same set */
};

/* The `struct param_buffer` at the same index is what a kernel sees of it. */
struct param_state {
    alignas(DSP_ALIGN) float still[DSP_MAX_LANES];
    struct ramp ramp; /* a choice has only the target, which waits here for its turn */
    float leaving;    /* a choice's value in the twin that is fading out */
    int previous;     /* its index in the set that it follows, or -1 */

    /* These never change. */
    struct param_info range; /* without its texts */
    const char *path;
    struct modulation *modulations;
    int modulation_count;
    int frames_at; /* where its frames go while it moves: an offset into the workspace's `moving` */
    const struct outlet *modulator; /* of an amount */
};

struct param_set {
    struct workspace *space;
    struct param_state *states;
    struct param_buffer *buffers;
    int count, kernel_count, first_amount;
    uint32_t channel_set;

    bool moving;       /* a parameter may be */
    bool changed;      /* for the kernel */
    int switch_frames; /* of the switch that waits, or -1 */

    bool *lives_on; /* for each amount of the set that it follows */
};

static struct param_buffer still_buffer(float *lanes, float value) {
    for (int lane = 0; lane < DSP_MAX_LANES; lane++)
        lanes[lane] = value;
    return (struct param_buffer){.frames = lanes, .value = value};
}

static void rest(struct param_set *set, int index) {
    struct param_state *state = &set->states[index];
    set->buffers[index] = still_buffer(state->still, state->ramp.target);
}

void param_set_place(struct param_set *set, int index, float value) {
    set->states[index].ramp = (struct ramp){.target = value};
    rest(set, index);
    set->moving = set->changed = true;
}

struct param_set *param_set_new(struct workspace *space, const struct param_set_plan *plan) {
    struct param_set *set = arena_alloc(&space->arena, 1, sizeof *set);
    *set = (struct param_set){
        .space = space,
        .states = workspace_take(space, (size_t)plan->count, sizeof *set->states),
        .buffers = arena_alloc(&space->arena, (size_t)plan->count, sizeof *set->buffers),
        .count = plan->count,
        .kernel_count = plan->kernel_count,
        .first_amount = plan->first_amount,
        .channel_set = plan->channel_set,
        .switch_frames = -1,
    };
    for (int i = 0; i < set->count; i++) {
        const struct param_info *info = plan->params[i].info;
        struct param_state *state = &set->states[i];
        state->path = arena_printf(&space->arena, "%s", plan->params[i].path);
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

void param_set_finish(struct param_set *set) {
    int floats = 0;
    FOR_EACH (state, set->states, set->count) {
        state->frames_at = floats;
        floats += DSP_CHUNK * (state->modulation_count ? __builtin_popcount(set->channel_set) : 1);
    }
    workspace_reserve(set->space,
                      (struct workspace_needs){.moving_floats = (size_t)floats,
                                               .kernel_params = (size_t)set->kernel_count});
}

static bool same_param(const struct param_state *a, const struct param_state *b) {
    return a->range.curve == b->range.curve && strcmp(a->path, b->path) == 0;
}

bool param_set_matches(const struct param_set *set, const struct param_set *other) {
    if (set->kernel_count != other->kernel_count)
        return false;
    for (int i = 0; i < set->kernel_count; i++) {
        if (!same_param(&set->states[i], &other->states[i]))
            return false;
    }
    return true;
}

static bool same_amount(const struct param_state *state, const struct param_state *old) {
    return state->modulator && state->modulator->previous == old->modulator &&
           same_param(state, old);
}

bool param_set_follow(struct param_set *set, const struct param_set *old) {
    for (int i = 0; i < set->count; i++)
        set->states[i].previous = i < set->first_amount ? i : -1;

    /* Modulations mostly keep their order, so each search starts behind the last find. */
    const int count = old->count - old->first_amount;
    int next = 0, found = 0;
    set->lives_on = arena_alloc(&set->space->arena, (size_t)count, sizeof *set->lives_on);
    for (int i = set->first_amount; i < set->count; i++) {
        struct param_state *state = &set->states[i];
        for (int tried = 0; tried < count && state->previous < 0; tried++) {
            if (same_amount(state, &old->states[old->first_amount + next])) {
                state->previous = old->first_amount + next;
                set->lives_on[next] = true;
                found++;
            }
            next = (next + 1) % count;
        }
    }
    return found < count;
}

bool param_set_aim(struct param_set *set, int index, float value, struct glide glide) {
    int glide_frames = glide.frames;
    struct param_state *state = &set->states[index];
    if (param_is_discrete(&state->range)) {
        const int longest = frames_from_ms(MAX_SWITCH_MS, set->space->rate);
        if (value != state->ramp.target)
            set->switch_frames = glide_frames < longest ? glide_frames : longest;
        state->ramp.target = value;
        return true;
    }
    if (state->range.kind == PARAM_INSTANT)
        glide_frames = 0;
    ramp_start(&state->ramp, state->range.curve, value, glide_frames, set->space->rate);
    rest(set, index);
    set->moving = set->changed = true;
    return false;
}

float param_set_target(const struct param_set *set, int index) {
    return set->states[index].ramp.target;
}

int param_set_glide_left(const struct param_set *set, int index) {
    return set->states[index].ramp.left;
}

void param_set_touch(struct param_set *set) {
    set->changed = true;
}

int param_set_switch_frames(const struct param_set *set) {
    return set->switch_frames;
}

bool param_set_choices_differ(const struct param_set *set) {
    for (int i = 0; i < set->kernel_count; i++) {
        const struct param_state *state = &set->states[i];
        if (param_is_discrete(&state->range) && state->ramp.target != set->buffers[i].value)
            return true;
    }
    return false;
}

void param_set_take_choices(struct param_set *set) {
    for (int i = 0; i < set->kernel_count; i++) {
        if (param_is_discrete(&set->states[i].range)) {
            set->states[i].leaving = set->buffers[i].value;
            rest(set, i);
        }
    }
    set->switch_frames = -1;
    set->changed = true;
}

static bool is_live(const struct param_set *set, const struct modulation *modulation) {
    const struct param_buffer *amount = &set->buffers[modulation->amount];
    return amount->mask || amount->value != 0;
}

/* One channel of a moving parameter; `channel` is the chain's. */
static void fill(const struct param_set *set, const struct param_state *state, int channel,
                 float *out, int frames) {
    const struct passes *passes = set->space->passes;
    const float *offset = NULL;
    if (state->ramp.left) {
        passes->ramp(out, &state->ramp, frames);
        offset = out;
    }
    FOR_EACH (each, state->modulations, state->modulation_count) {
        if (!is_live(set, each))
            continue;
        const float *signal = each->modulator->channels[each->modulator->wide ? channel : 0];
        passes->modulate(out, offset, &set->buffers[each->amount], signal, frames);
        offset = out;
    }
    passes->value(out, out, state->ramp.target, &state->range, frames);
}

static enum motion move(struct param_set *set, int index, int frames) {
    struct param_state *state = &set->states[index];
    struct param_buffer *buffer = &set->buffers[index];
    enum motion motion = state->ramp.left ? MOTION_SHARED : MOTION_STILL;
    for (int i = 0; i < state->modulation_count && motion != MOTION_WIDE; i++) {
        if (is_live(set, &state->modulations[i]))
            motion = state->modulations[i].modulator->wide ? MOTION_WIDE : MOTION_SHARED;
    }
    if (motion == MOTION_STILL) {
        if (buffer->mask)
            rest(set, index);
        return motion;
    }

    float *out = set->space->moving + state->frames_at;
    *buffer = (struct param_buffer){.frames = out, .mask = ~0, .value = state->ramp.target};
    if (motion == MOTION_SHARED) {
        fill(set, state, 0, out, frames);
    } else {
        buffer->stride = DSP_CHUNK;
        for (uint32_t left = set->channel_set; left; left &= left - 1, out += DSP_CHUNK)
            fill(set, state, __builtin_ctz(left), out, frames);
    }
    ramp_advance(&state->ramp, frames);
    return motion;
}

/* Returns the motion of the kernel's parameters. */
OUT_OF_LINE static enum motion move_all(struct param_set *set, int frames) {
    enum motion kernel = MOTION_STILL;
    set->moving = false;
    /* Backwards, so that the amounts are ready before the parameters that they move. */
    for (int i = set->count - 1; i >= 0; i--) {
        const struct param_state *state = &set->states[i];
        if (!state->ramp.left && !state->modulation_count && !set->buffers[i].mask)
            continue;
        const enum motion motion = move(set, i, frames);
        set->moving |= motion != MOTION_STILL;
        if (i < set->kernel_count && motion > kernel)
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
        param_set_take_choices(set);
    for (int i = 0; set->moving && i < set->count; i++)
        ramp_advance(&set->states[i].ramp, frames);
}

const struct param_buffer *param_set_buffers(const struct param_set *set) {
    return set->buffers;
}

const struct param_buffer *param_set_twin_buffers(const struct param_set *set) {
    const struct workspace *space = set->space;
    for (int i = 0; i < set->kernel_count; i++) {
        const struct param_state *state = &set->states[i];
        space->twin_params[i] = param_is_discrete(&state->range)
                                    ? still_buffer(space->moving + state->frames_at, state->leaving)
                                    : set->buffers[i];
    }
    return space->twin_params;
}

int param_set_previous(const struct param_set *set, int index) {
    return set->states[index].previous;
}

void param_set_let_go(const struct param_set *set, struct param_set *old) {
    for (int i = old->first_amount; i < old->count; i++) {
        if (!set->lives_on[i - old->first_amount])
            param_set_aim(old, i, 0, (struct glide){set->space->swap_frames});
    }
}

void param_set_adopt(struct param_set *set, const struct param_set *old) {
    set->switch_frames = old->switch_frames;
    for (int i = 0; i < set->count; i++) {
        struct param_state *state = &set->states[i];
        const float wanted = state->ramp.target;
        if (state->previous >= 0) {
            param_set_place(set, i, old->buffers[state->previous].value);
            state->ramp = old->states[state->previous].ramp;
            state->leaving = old->states[state->previous].leaving;
        } else {
            param_set_place(set, i, 0); /* the amount of a new modulation */
        }
        if (wanted != state->ramp.target)
            param_set_aim(set, i, wanted, (struct glide){set->space->swap_frames});
    }
}
