#include "dsp/engine/wiring.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define QUIET_SECONDS 0.1f /* half a period of the lowest cutoff */

struct param_owner {
    struct vertex *vertex;
    int index;
};

struct wiring {
    struct workspace space;
    float ceiling;
    int64_t silence;

    int count;
    struct vertex **vertices, *whole;
    struct outlet *outlets; /* one for each vertex, and the input at PLAN_INPUT */
    struct vertex_list *needs, order;
    struct param_owner *owners; /* for each of the plan's parameters */
    int param_count;

    int unsettled; /* nonzero while a switch, a bypass or a realignment may be under way */
};

static struct vertex_list list_needs(struct arena *arena, const struct unit_plan *unit) {
    int *needs = arena_alloc(arena, (size_t)unit->from_count + unit->modulation_count, sizeof(int));
    int count = 0;
    for (int i = 0; i < unit->from_count; i++) {
        if (unit->from[i] != PLAN_INPUT)
            needs[count++] = unit->from[i];
    }
    for (int i = 0; i < unit->modulation_count; i++)
        needs[count++] = unit->modulations[i].modulator;
    return (struct vertex_list){needs, count};
}

/* Effects run in the order written, and each modulator once all that it listens to has run. */
static struct vertex_list list_order(struct arena *arena, const struct chain_plan *plan,
                                     const struct graph_options *options) {
    int *after = arena_alloc(arena, (size_t)plan->modulator_count, sizeof *after);
    for (int i = 0; i < plan->modulator_count; i++) {
        const struct unit_plan *unit = &plan->units[i];
        after[i] =
            unit->from_count && unit->from[0] >= 0 ? unit->from[0] : plan->modulator_count - 1;
        FOR_EACH (modulation, unit->modulations, unit->modulation_count) {
            if (after[modulation->modulator] > after[i])
                after[i] = after[modulation->modulator];
        }
    }
    int *order = arena_alloc(arena, (size_t)plan->unit_count + 1, sizeof *order), count = 0;
    for (int effect = plan->modulator_count - 1; effect < plan->unit_count; effect++) {
        if (effect >= plan->modulator_count)
            order[count++] = effect;
        for (int i = 0; i < plan->modulator_count; i++) {
            if (after[i] == effect && vertex_is_wanted(&plan->units[i], options))
                order[count++] = i;
        }
    }
    order[count++] = plan->unit_count;
    return (struct vertex_list){order, count};
}

static bool add_vertex(struct wiring *wiring, struct vertex_plan plan,
                       const struct wiring *previous, char *error) {
    const int last = vertex_last_effect(plan.chain);
    const struct unit_plan whole = {
        .name = "", .param_count = BLEND_PARAMS, .from = &last, .from_count = 1};
    const struct unit_plan *unit =
        plan.unit < plan.chain->unit_count ? &plan.chain->units[plan.unit] : &whole;
    const int namesake = previous ? wiring_find(previous, unit->name) : -1;
    plan.namesake = namesake >= 0 ? previous->vertices[namesake] : NULL;

    char cause[UNIT_ERROR_SIZE];
    struct vertex *vertex = vertex_new(&wiring->space, &plan, cause);
    if (!vertex) {
        snprintf(error, GRAPH_ERROR_SIZE, "%s%s%s", unit->name, *unit->name ? ": " : "", cause);
        return false;
    }
    wiring->vertices[plan.unit] = vertex;
    wiring->needs[plan.unit] = list_needs(&wiring->space.arena, unit);
    wiring->silence += vertex_silence(vertex);
    for (int i = 0; i < unit->param_count; i++)
        wiring->owners[unit->first_param + i] = (struct param_owner){vertex, i};
    return true;
}

struct wiring *wiring_new(const struct chain_plan *plan, const struct graph_options *options,
                          const struct wiring *previous, char error[GRAPH_ERROR_SIZE]) {
    struct wiring *wiring = malloc(sizeof *wiring);
    if (!wiring) {
        snprintf(error, GRAPH_ERROR_SIZE, "out of memory");
        return NULL;
    }
    *wiring = (struct wiring){
        .space = workspace_make(options->rate, options->tempo, plan->channels),
        .ceiling = ceiling_gain(plan->ceiling),
        .silence = (int64_t)(QUIET_SECONDS * options->rate),
        .count = plan->unit_count + 1,
        .param_count = plan->param_count,
    };
    struct arena *arena = &wiring->space.arena;
    const size_t count = (size_t)wiring->count;
    wiring->vertices = arena_alloc(arena, count, sizeof *wiring->vertices);
    wiring->needs = arena_alloc(arena, count, sizeof *wiring->needs);
    wiring->owners = arena_alloc(arena, (size_t)plan->param_count, sizeof *wiring->owners);
    struct outlet *input = arena_alloc(arena, count + 1, sizeof *input);
    input->channels = arena_alloc(arena, (size_t)plan->channels, sizeof *input->channels);
    wiring->outlets = input - PLAN_INPUT;
    wiring->order = list_order(arena, plan, options);

    for (int i = 0; i < wiring->count; i++) {
        const struct vertex_plan vertex = {plan, options, i, wiring->outlets};
        if (!add_vertex(wiring, vertex, previous, error)) {
            wiring_free(wiring);
            return NULL;
        }
    }
    wiring->whole = wiring->vertices[plan->unit_count];
    workspace_allocate(&wiring->space, plan->param_count);
    return wiring;
}

void wiring_free(struct wiring *wiring) {
    if (!wiring)
        return;
    for (int i = 0; i < wiring->count; i++)
        vertex_free(wiring->vertices[i]);
    arena_free(&wiring->space.arena);
    free(wiring);
}

const struct workspace *wiring_workspace(const struct wiring *wiring) {
    return &wiring->space;
}

int64_t wiring_silence(const struct wiring *wiring) {
    return wiring->silence;
}

int wiring_count(const struct wiring *wiring) {
    return wiring->count;
}

struct vertex *wiring_vertex(const struct wiring *wiring, int index) {
    return wiring->vertices[index];
}

int wiring_find(const struct wiring *wiring, const char *name) {
    for (int i = 0; i < wiring->count; i++) {
        if (strcmp(vertex_name(wiring->vertices[i]), name) == 0)
            return i;
    }
    return -1;
}

struct vertex_list wiring_order(const struct wiring *wiring) {
    return wiring->order;
}

struct vertex_list wiring_needs(const struct wiring *wiring, int index) {
    return wiring->needs[index];
}

struct vertex *wiring_owner(const struct wiring *wiring, int param, int *index) {
    *index = wiring->owners[param].index;
    return wiring->owners[param].vertex;
}

void wiring_place(struct wiring *wiring, const float *values, float tempo) {
    wiring->space.tempo = tempo;
    for (int i = 0; i < wiring->param_count; i++)
        vertex_place(wiring->owners[i].vertex, wiring->owners[i].index, values[i]);
}

void wiring_follow(struct wiring *wiring, const struct wiring *old) {
    wiring->outlets[PLAN_INPUT].previous = &old->outlets[PLAN_INPUT];
}

void wiring_begin(struct wiring *wiring, const struct chunk *chunk, bool bypassed) {
    for (int c = 0; c < wiring->space.channels; c++)
        wiring->outlets[PLAN_INPUT].channels[c] = chunk->input[c];
    for (int i = 0; bypassed && i < wiring->count; i++)
        vertex_sleep(wiring->vertices[i], chunk->frames);
}

struct graph_output wiring_output(const struct wiring *wiring, const struct chunk *chunk,
                                  bool bypassed) {
    const struct outlet *whole = &wiring->outlets[wiring->count - 1];
    return bypassed
               ? (struct graph_output){chunk->input, wiring->ceiling, 0}
               : (struct graph_output){whole->channels, wiring->ceiling, outlet_latency(whole)};
}

struct graph_output wiring_run(struct wiring *wiring, struct chunk chunk) {
    const bool bypassed = vertex_is_bypassed(wiring->whole);
    chunk.waking = vertex_is_asleep(wiring->whole);
    wiring_begin(wiring, &chunk, bypassed);
    for (int i = 0; !bypassed && i < wiring->order.count; i++)
        vertex_run(wiring->vertices[wiring->order.indices[i]], &chunk);
    return wiring_output(wiring, &chunk, bypassed);
}

int wiring_next_cut(struct wiring *wiring, int frames) {
    if (!wiring->unsettled)
        return frames;
    const bool flowing = !vertex_is_asleep(wiring->whole);
    int left = INT_MAX;
    for (int i = 0; i < wiring->count; i++)
        left = vertex_next_cut(wiring->vertices[i], left, flowing);
    /* A fade that the coming chunk starts is seen by the next look. */
    wiring->unsettled = left != INT_MAX ? 2 : wiring->unsettled - 1;
    return frames_until(frames, left);
}

void wiring_unsettle(struct wiring *wiring) {
    wiring->unsettled = 2;
}

void wiring_set(struct wiring *wiring, int param, float value, struct glide glide) {
    const struct param_owner *owner = &wiring->owners[param];
    if (vertex_set(owner->vertex, owner->index, value, glide))
        wiring_unsettle(wiring);
}

float wiring_target(const struct wiring *wiring, int param) {
    return vertex_target(wiring->owners[param].vertex, wiring->owners[param].index);
}

void wiring_enter(struct wiring *wiring, const struct timeline *timeline,
                  const struct keyboard *keyboard) {
    wiring->space.keyboard = keyboard;
    wiring->space.timeline = timeline;
}

void wiring_touch(struct wiring *wiring) {
    for (int i = 0; i < wiring->count; i++)
        vertex_touch(wiring->vertices[i]);
    wiring_unsettle(wiring);
}

void wiring_clear(struct wiring *wiring) {
    for (int i = 0; i < wiring->count; i++)
        vertex_clear(wiring->vertices[i]);
}

void wiring_settle(struct wiring *wiring) {
    for (int i = 0; i < wiring->count; i++)
        vertex_settle(wiring->vertices[i]);
}
