/* From a plan to a graph. Main thread. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/engine/node.h"

#define QUIET_SECONDS 0.1f /* half a period of the lowest cutoff */

struct builder {
    struct graph *graph;
    const struct chain_plan *plan;
    const struct graph_options *options;
    size_t scratch_bytes;
    int moving_floats, most_params;
};

/* Aligned, and written to, so that the audio thread meets no page fault. */
static void *take(struct graph *graph, size_t count, size_t size) {
    char *bytes = arena_alloc(&graph->arena, count * size + DSP_ALIGN, 1);
    return memset(bytes + (-(uintptr_t)bytes & (DSP_ALIGN - 1)), 0, count * size);
}

static float *take_signal(struct graph *graph) {
    return take(graph, (size_t)graph->channels * DSP_CHUNK, sizeof(float));
}

/* A state may be hundreds of megabytes, so this can fail. */
static void *new_state(size_t size) {
    size = (size / DSP_ALIGN + 1) * DSP_ALIGN;
    void *state = aligned_alloc(DSP_ALIGN, size);
    return state ? memset(state, 0, size) : NULL;
}

static uint32_t all_channels(const struct chain_plan *plan) {
    return UINT32_MAX >> (32 - plan->channels);
}

/* The bits of `bits` that are in `set`, closed up. */
static uint32_t pack_bits(uint32_t bits, uint32_t set) {
    uint32_t packed = 0;
    for (int i = 0; set; set &= set - 1, i++)
        packed |= (bits >> __builtin_ctz(set) & 1) << i;
    return packed;
}

static struct unit_setup make_setup(const struct chain_plan *plan, const struct unit_plan *unit,
                                    float rate, struct arena *arena) {
    const uint32_t set =
        all_channels(plan) & (unit->type->role == UNIT_EFFECT ? unit->channels : ~0u);
    uint32_t *band_channels = arena_alloc(arena, (size_t)unit->band_count, sizeof *band_channels);
    for (int i = 0; i < unit->band_count; i++)
        band_channels[i] = pack_bits(unit->bands[i].channels, set);
    return (struct unit_setup){
        .rate = rate,
        .channels = __builtin_popcount(set),
        .channel_set = set,
        .data = unit->data,
        .param_count = unit->kernel_param_count,
        .band_count = unit->band_count,
        .band_channels = band_channels,
    };
}

static bool can_switch(const struct chain_plan *plan, const struct unit_plan *unit) {
    for (int i = 0; i < unit->kernel_param_count; i++) {
        if (param_is_discrete(plan->params[unit->first_param + i].info))
            return true;
    }
    return false;
}

size_t graph_state_bytes(const struct chain_plan *plan, float rate) {
    struct arena arena = {0};
    size_t bytes = 0;
    FOR_EACH (unit, plan->units, plan->unit_count) {
        const struct unit_setup setup = make_setup(plan, unit, rate, &arena);
        bytes += unit->type->needs(&setup).state * (can_switch(plan, unit) ? 2 : 1);
    }
    arena_free(&arena);
    return bytes;
}

static bool runs(const struct builder *builder, const struct unit_plan *unit) {
    return unit->type->role == UNIT_EFFECT || !builder->options->at_rest ||
           unit->type->holds_at_rest;
}

static void build_slots(struct builder *builder, struct node *node, int first, int count) {
    struct graph *graph = builder->graph;
    node->slots = graph->slots + first;
    node->controls = graph->controls + first;
    node->slot_count = count;
    node->first_amount = node->setup.param_count + (node_is_modulator(node) ? 0 : BLEND_PARAMS);
    for (int i = 0; i < count; i++) {
        const struct param_plan *control = &builder->plan->params[first + i];
        const struct param_info *param = control->info;
        struct slot *slot = &node->slots[i];
        slot->node = node;
        slot->path = arena_printf(&graph->arena, "%s", control->path);
        slot->range = (struct param_info){
            .kind = param->kind, .curve = param->curve, .min = param->min, .max = param->max};
        if (i >= node->setup.param_count)
            slot->range.kind = PARAM_NUMBER; /* a bypass glides */
        slot_place(slot,
                   builder->options->values ? builder->options->values[first + i] : control->value);
    }
}

static void build_routes(struct builder *builder, const struct unit_plan *unit) {
    struct graph *graph = builder->graph;
    FOR_EACH (route, unit->modulations, unit->modulation_count) {
        if (!runs(builder, &builder->plan->units[route->modulator]))
            continue;
        struct slot *slot = &graph->slots[route->target];
        slot->routes = arena_grow(&graph->arena, slot->routes, (size_t)slot->route_count,
                                  sizeof *slot->routes);
        slot->routes[slot->route_count++] =
            (struct route){&graph->nodes[route->modulator], route->amount - unit->first_param};
    }
}

static void place_buffers(struct builder *builder, struct node *node) {
    struct graph *graph = builder->graph;
    int floats = 0;
    FOR_EACH (slot, node->slots, node->slot_count) {
        slot->buffer = floats;
        floats += DSP_CHUNK * (slot->route_count ? node->setup.channels : 1);
    }
    if (floats > builder->moving_floats)
        builder->moving_floats = floats;

    node->result = take_signal(graph);
    node->in = arena_alloc(&graph->arena, (size_t)graph->channels, sizeof *node->in);
    node->out = arena_alloc(&graph->arena, (size_t)graph->channels, sizeof *node->out);
    for (int c = 0; c < graph->channels; c++)
        node->in[c] = node->out[c] = node->result + c * DSP_CHUNK;
}

static void build_aligner(struct graph *graph, struct aligner *aligner, int longest) {
    if (longest == 0)
        return;
    aligner->size = aligner_size(longest);
    aligner->channels = graph->channels;
    aligner->rings = take(graph, (size_t)aligner->size * graph->channels, sizeof(float));
    aligner_clear(aligner, 0);
}

static void build_sources(struct graph *graph, struct node *node, const int *from, int count) {
    node->sources = arena_alloc(&graph->arena, (size_t)count, sizeof *node->sources);
    node->source_count = count;
    for (int i = 0; i < count; i++) {
        const struct node *source = from[i] == PLAN_INPUT ? NULL : &graph->nodes[from[i]];
        node->sources[i].node = source;
        if (source && source->max_latency > node->max_latency)
            node->max_latency = source->max_latency;
    }
    if (count > 1) {
        node->sum = take_signal(graph);
        for (int i = 0; i < count; i++)
            build_aligner(graph, &node->sources[i].aligner, node->max_latency);
    }
}

static bool build_unit(struct builder *builder, int index) {
    struct graph *graph = builder->graph;
    const struct unit_plan *unit = &builder->plan->units[index];
    struct node *node = &graph->nodes[index];
    node->type = unit->type;
    node->name = arena_printf(&graph->arena, "%s", unit->name);
    node->unit = index;
    node->setup = make_setup(builder->plan, unit, graph->rate, &graph->arena);
    node->setup.at_rest = builder->options->at_rest;
    node->data_size = unit->data_size;
    if (unit->data_size)
        node->setup.data = memcpy(take(graph, unit->data_size, 1), unit->data, unit->data_size);

    const struct unit_needs needs = unit->type->needs(&node->setup);
    if (needs.scratch > builder->scratch_bytes)
        builder->scratch_bytes = needs.scratch;
    if (unit->kernel_param_count > builder->most_params)
        builder->most_params = unit->kernel_param_count;
    graph->silence_frames += (int64_t)(needs.silence * graph->rate) + needs.max_latency;

    build_slots(builder, node, unit->first_param, unit->param_count);
    build_routes(builder, unit);
    place_buffers(builder, node);
    build_sources(graph, node, unit->from, unit->from_count);
    build_aligner(graph, &node->dry, needs.max_latency);
    node->max_latency += needs.max_latency;

    node->state_size = needs.state;
    node->state = new_state(needs.state);
    node->shadow = new_state(can_switch(builder->plan, unit) ? needs.state : 0);
    return node->state && node->shadow;
}

static void build_whole(struct builder *builder) {
    struct graph *graph = builder->graph;
    const struct chain_plan *plan = builder->plan;
    struct node *node = graph->whole;
    node->name = "";
    node->setup = (struct unit_setup){
        .rate = graph->rate, .channels = plan->channels, .channel_set = all_channels(plan)};
    build_slots(builder, node, 0, BLEND_PARAMS);
    place_buffers(builder, node);
    const int last = plan->unit_count > plan->modulator_count ? plan->unit_count - 1 : PLAN_INPUT;
    build_sources(graph, node, &last, 1);
    build_aligner(graph, &node->dry, node->max_latency);
}

/* Effects run in the order written, and each modulator once all that it listens to has run. */
static void build_order(struct builder *builder) {
    struct graph *graph = builder->graph;
    const struct chain_plan *plan = builder->plan;
    int *after = arena_alloc(&graph->arena, (size_t)plan->modulator_count, sizeof *after);
    for (int i = 0; i < plan->modulator_count; i++) {
        const struct unit_plan *unit = &plan->units[i];
        after[i] =
            unit->from_count && unit->from[0] >= 0 ? unit->from[0] : plan->modulator_count - 1;
        for (int r = 0; r < unit->modulation_count; r++) {
            if (after[unit->modulations[r].modulator] > after[i])
                after[i] = after[unit->modulations[r].modulator];
        }
    }
    graph->order = arena_alloc(&graph->arena, (size_t)plan->unit_count, sizeof *graph->order);
    for (int effect = plan->modulator_count - 1; effect < plan->unit_count; effect++) {
        if (effect >= plan->modulator_count)
            graph->order[graph->order_count++] = &graph->nodes[effect];
        for (int i = 0; i < plan->modulator_count; i++) {
            if (after[i] == effect && runs(builder, &plan->units[i]))
                graph->order[graph->order_count++] = &graph->nodes[i];
        }
    }
}

/* Rounded down, so that no sample passes the figure in dB. */
static float ceiling_gain(float db) {
    const double exact = pow(10, db / 20.0);
    return (float)exact > exact ? nextafterf((float)exact, 0) : (float)exact;
}

struct graph *graph_new(const struct chain_plan *plan, const struct graph_options *options) {
    if (graph_state_bytes(plan, options->rate) > GRAPH_MAX_STATE_BYTES)
        return NULL;
    struct graph *graph = malloc(sizeof *graph);
    if (!graph)
        return NULL;
    *graph = (struct graph){
        .passes = registry_passes(),
        .rate = options->rate,
        .tempo = options->tempo,
        .ceiling = ceiling_gain(plan->ceiling),
        .channels = plan->channels,
        .swap_frames = frames_from_ms(SWAP_MS, options->rate),
        .warm_frames = frames_from_ms(WARM_MS, options->rate),
        .silence_frames = (int64_t)(QUIET_SECONDS * options->rate),
        .unit_count = plan->unit_count,
        .slot_count = plan->param_count,
    };
    graph->nodes = take(graph, (size_t)plan->unit_count + 1, sizeof *graph->nodes);
    graph->whole = graph->nodes + plan->unit_count;
    graph->slots = take(graph, (size_t)plan->param_count, sizeof *graph->slots);
    graph->controls = take(graph, (size_t)plan->param_count, sizeof *graph->controls);

    struct builder builder = {.graph = graph, .plan = plan, .options = options};
    for (int i = 0; i < plan->unit_count; i++) {
        if (!build_unit(&builder, i)) {
            graph_free(graph);
            return NULL;
        }
    }
    build_whole(&builder);
    build_order(&builder);

    graph->swapped_in = take_signal(graph);
    graph->faded_in = take_signal(graph);
    graph->shadow_out = take_signal(graph);
    graph->aligned = take_signal(graph);
    graph->moving = take(graph, (size_t)builder.moving_floats, sizeof(float));
    graph->shadow_controls = take(graph, (size_t)builder.most_params, sizeof(struct param_buffer));
    graph->scratch = take(graph, builder.scratch_bytes, 1);
    return graph;
}

void graph_free(struct graph *graph) {
    if (!graph)
        return;
    for (int i = 0; i < graph->unit_count; i++) {
        free(graph->nodes[i].state);
        free(graph->nodes[i].shadow);
    }
    arena_free(&graph->arena);
    free(graph);
}
