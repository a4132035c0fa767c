/* Makes a vertex from its plan, and frees it. Not for the audio thread. */
#include <stdio.h>

#include "dsp/engine/vertex.h"
#include "dsp/engine/vertex_parts.h"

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
                         const struct vertex_plan *plan, const struct unit_plan *unit, bool leaps) {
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
        .leaping = leaps ? unit->type : NULL,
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
    build_params(vertex, space, plan, unit, instance_will_leap(&spec));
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
    build_params(vertex, space, plan, &whole, false);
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
