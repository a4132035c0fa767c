#include "dsp/engine/vertex.h"

#include <limits.h>
#include <stdio.h>

#include "dsp/engine/aligner.h"
#include "dsp/engine/inlet.h"
#include "dsp/engine/trails.h"
#include "dsp/engine/wet_path.h"

struct vertex {
    const struct workspace *space;
    const char *name;
    int unit; /* in the plan */
    bool is_modulator;
    int64_t silence;

    struct param_set *params;
    int blend_at; /* the index of the first of the BLEND_PARAMS */
    struct blend blend;
    struct trails *trails; /* or NULL */
    struct inlet *inlet;   /* NULL in a modulator that does not listen */
    struct wet_path *wet;  /* NULL in the chain's own, whose inlet is its wet signal */
    struct aligner *dry;
    const float **results; /* the channels of the blend's result */
    struct outlet *outlet;
    bool asleep; /* wholly bypassed, or yet to run on a shared instance: its state is stale */

    /* Only for the swap that brings its graph in. */
    struct vertex *old;
    enum succession succession;
};

static int bypass_of(const struct vertex *vertex) {
    return vertex->blend_at + BLEND_BYPASS;
}

static uint32_t all_channels(const struct chain_plan *chain) {
    return UINT32_MAX >> (32 - chain->channels);
}

/* The bits of `bits` that are in `set`, closed up. */
static uint32_t pack_bits(uint32_t bits, uint32_t set) {
    uint32_t packed = 0;
    for (int i = 0; set; set &= set - 1, i++)
        packed |= (bits >> __builtin_ctz(set) & 1) << i;
    return packed;
}

static struct instance_spec make_spec(const struct chain_plan *chain, const struct unit_plan *unit,
                                      float rate, struct arena *arena) {
    const uint32_t set =
        all_channels(chain) & (unit->type->role == UNIT_EFFECT ? unit->channels : ~0u);
    uint32_t *band_channels = arena_alloc(arena, (size_t)unit->band_count, sizeof *band_channels);
    for (int i = 0; i < unit->band_count; i++)
        band_channels[i] = pack_bits(unit->bands[i].channels, set);
    struct instance_spec spec = {
        .type = unit->type,
        .setup = {.rate = rate,
                  .channels = __builtin_popcount(set),
                  .channel_set = set,
                  .data = unit->data,
                  .param_count = unit->kernel_param_count,
                  .band_count = unit->band_count,
                  .band_channels = band_channels},
        .data_size = unit->data_size,
    };
    for (int i = 0; i < unit->kernel_param_count; i++)
        spec.switches |= param_switches(chain->params[unit->first_param + i].info);
    return spec;
}

size_t vertex_state_bytes(const struct chain_plan *chain, int unit, float rate) {
    struct arena arena = {0};
    const struct instance_spec spec = make_spec(chain, &chain->units[unit], rate, &arena);
    const size_t bytes = instance_state_bytes(&spec);
    arena_free(&arena);
    return bytes;
}

static void build_params(struct vertex *vertex, struct workspace *space,
                         const struct vertex_plan *plan, const struct unit_plan *unit) {
    const float *values = plan->options->values;
    const int first = unit->first_param;
    vertex->blend_at = unit->kernel_param_count;
    const struct param_set_plan params = {
        .params = plan->chain->params + first,
        .values = values ? values + first : NULL,
        .count = unit->param_count,
        .kernel_count = unit->kernel_param_count,
        .first_amount = vertex->blend_at + (vertex->is_modulator ? 0 : BLEND_PARAMS),
        .channel_set = vertex->blend.channel_set,
    };
    vertex->params = param_set_new(space, &params);
    vertex->blend.params = param_set_buffers(vertex->params) + vertex->blend_at;
    FOR_EACH (each, unit->modulations, unit->modulation_count) {
        if (vertex_is_wanted(&plan->chain->units[each->modulator], plan->options))
            param_set_add_modulation(vertex->params, each->target - first, each->amount - first,
                                     &plan->outlets[each->modulator]);
    }
    param_set_finish(vertex->params);
}

static void build_outlet(struct vertex *vertex, struct workspace *space) {
    struct outlet *outlet = vertex->outlet;
    vertex->blend.result = workspace_take_signal(space);
    outlet->channels = arena_alloc(&space->arena, (size_t)space->channels, sizeof(float *));
    vertex->blend.space = space;
    vertex->blend.out = outlet->channels;
    vertex->results = arena_alloc(&space->arena, (size_t)space->channels, sizeof(float *));
    for (int c = 0; c < space->channels; c++)
        outlet->channels[c] = vertex->results[c] = vertex->blend.result + c * DSP_CHUNK;
}

static bool build_inlet(struct vertex *vertex, struct workspace *space,
                        const struct vertex_plan *plan, const struct unit_plan *unit) {
    if (!unit->from_count)
        return true;
    const struct outlet **sources =
        arena_alloc(&space->arena, (size_t)unit->from_count, sizeof *sources);
    for (int i = 0; i < unit->from_count; i++) {
        sources[i] = &plan->outlets[unit->from[i]];
        vertex->outlet->max_lag = lag_common(vertex->outlet->max_lag, sources[i]->max_lag);
    }
    vertex->inlet = inlet_new(space, sources, unit->from_count, vertex->outlet->max_lag);
    return vertex->inlet != NULL;
}

static bool build_dry(struct vertex *vertex, struct workspace *space, struct lag longest) {
    vertex->dry = lag_is_any(longest) ? aligner_new(space, longest) : NULL;
    return vertex->dry || !lag_is_any(longest);
}

static void build_trails(struct vertex *vertex, struct workspace *space,
                         const struct unit_type *type) {
    if (type->trails)
        vertex->trails =
            trails_new(space, (struct trails_plan){&vertex->blend, vertex->params,
                                                   (int)(type->trails - type->params),
                                                   bypass_of(vertex), (int)vertex->silence});
}

static bool build_unit(struct vertex *vertex, struct workspace *space,
                       const struct vertex_plan *plan, char *error) {
    const struct unit_plan *unit = &plan->chain->units[plan->unit];
    struct instance_spec spec = make_spec(plan->chain, unit, space->rate, &space->arena);
    spec.setup.at_rest = plan->options->at_rest;
    const struct unit_needs needs = unit->type->needs(&spec.setup);
    workspace_reserve(space, (struct workspace_needs){.scratch_bytes = needs.scratch});
    vertex->name = arena_printf(&space->arena, "%s", unit->name);
    vertex->is_modulator = unit->type->role == UNIT_MODULATOR;
    vertex->blend.channel_set = spec.setup.channel_set;
    vertex->blend.takes_all = spec.setup.channels == space->channels;
    vertex->silence = (int64_t)(needs.silence * space->rate) + needs.max_latency;
    build_params(vertex, space, plan, unit);
    build_trails(vertex, space, unit->type);
    const struct lag longest = {needs.max_latency, needs.max_allpasses};
    if (!build_inlet(vertex, space, plan, unit) || !build_dry(vertex, space, longest))
        return false;
    vertex->outlet->max_lag = lag_plus(vertex->outlet->max_lag, longest);

    const struct vertex *namesake = plan->namesake;
    const bool alike = namesake && param_set_matches(vertex->params, namesake->params);
    vertex->wet = wet_path_new(space, &spec, vertex->params, alike ? namesake->wet : NULL, error);
    vertex->asleep = vertex->wet && wet_path_is_shared(vertex->wet);
    return vertex->wet != NULL;
}

static bool build_whole(struct vertex *vertex, struct workspace *space,
                        const struct vertex_plan *plan) {
    const int last = vertex_last_effect(plan->chain);
    const struct unit_plan whole = {.param_count = BLEND_PARAMS, .from = &last, .from_count = 1};
    vertex->name = "";
    vertex->blend.channel_set = all_channels(plan->chain);
    vertex->blend.takes_all = true;
    build_params(vertex, space, plan, &whole);
    return build_inlet(vertex, space, plan, &whole) &&
           build_dry(vertex, space, vertex->outlet->max_lag);
}

struct vertex *vertex_new(struct workspace *space, const struct vertex_plan *plan,
                          char error[UNIT_ERROR_SIZE]) {
    struct vertex *vertex = arena_alloc(&space->arena, 1, sizeof *vertex);
    *vertex =
        (struct vertex){.space = space, .unit = plan->unit, .outlet = &plan->outlets[plan->unit]};
    build_outlet(vertex, space);
    *error = 0;
    if (plan->unit < plan->chain->unit_count ? build_unit(vertex, space, plan, error)
                                             : build_whole(vertex, space, plan))
        return vertex;
    if (!*error)
        snprintf(error, UNIT_ERROR_SIZE, "out of memory");
    vertex_free(vertex);
    return NULL;
}

void vertex_free(struct vertex *vertex) {
    if (!vertex)
        return;
    inlet_free(vertex->inlet);
    aligner_free(vertex->dry);
    wet_path_free(vertex->wet);
}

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
    vertex->succession = succession;
    vertex->outlet->previous = succession == SUCCESSION_JOINED ? old->outlet : NULL;
    if (old && vertex->wet)
        wet_path_follow(vertex->wet, old->wet, succession == SUCCESSION_MOVED);
}

bool vertex_follow_params(struct vertex *vertex) {
    return vertex->old && (param_set_follow(vertex->params, vertex->old->params) ||
                           vertex->succession == SUCCESSION_MOVED);
}

void vertex_let_go(struct vertex *vertex) {
    if (!vertex->old)
        return;
    param_set_let_go(vertex->params, vertex->old->params);
    if (vertex->succession == SUCCESSION_MOVED)
        wet_path_vacate(vertex->wet, vertex->old->wet);
}

void vertex_set_old(struct vertex *vertex, int index, float value, struct glide glide) {
    const int previous = vertex->old ? param_set_previous(vertex->params, index) : -1;
    if (previous >= 0)
        param_set_aim(vertex->old->params, previous, value, glide);
}

void vertex_take_over(struct vertex *vertex) {
    struct vertex *old = vertex->old;
    const bool joined = vertex->succession == SUCCESSION_JOINED;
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
