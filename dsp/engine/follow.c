/* What lives on from one graph in the next. The main thread finds it, reading only what never
 * changes in a running graph; the audio thread then copies it. */
#include <string.h>

#include "dsp/engine/node.h"

static bool same_bytes(const void *a, const void *b, size_t size) {
    return size == 0 || memcmp(a, b, size) == 0;
}

static bool same_range(const struct param_info *a, const struct param_info *b) {
    return a->kind == b->kind && a->curve == b->curve && a->min == b->min && a->max == b->max;
}

static bool same_unit(const struct unit_plan *a, const struct unit_plan *b) {
    if (a->type != b->type || strcmp(a->name, b->name) != 0 || a->channels != b->channels ||
        a->param_count != b->param_count || a->from_count != b->from_count ||
        a->modulation_count != b->modulation_count || a->band_count != b->band_count ||
        a->data_size != b->data_size)
        return false;
    for (int i = 0; i < a->band_count; i++) {
        if (a->bands[i].channels != b->bands[i].channels)
            return false;
    }
    return same_bytes(a->from, b->from, sizeof *a->from * a->from_count) &&
           same_bytes(a->modulations, b->modulations,
                      sizeof *a->modulations * a->modulation_count) &&
           same_bytes(a->data, b->data, a->data_size);
}

bool graph_same_shape(const struct chain_plan *a, const struct chain_plan *b) {
    if (a->channels != b->channels || a->ceiling != b->ceiling || a->unit_count != b->unit_count ||
        a->param_count != b->param_count)
        return false;
    for (int i = 0; i < a->unit_count; i++) {
        if (!same_unit(&a->units[i], &b->units[i]))
            return false;
    }
    for (int i = 0; i < a->param_count; i++) {
        if (strcmp(a->params[i].path, b->params[i].path) != 0 ||
            !same_range(a->params[i].info, b->params[i].info))
            return false;
    }
    return true;
}

static bool same_slot(const struct slot *a, const struct slot *b) {
    return a->range.curve == b->range.curve && strcmp(a->path, b->path) == 0;
}

/* Whether a's state means the same to b. */
static bool same_node(const struct node *a, const struct node *b) {
    const struct unit_setup *x = &a->setup, *y = &b->setup;
    if (a->type != b->type || strcmp(a->name, b->name) != 0 || x->rate != y->rate ||
        x->channel_set != y->channel_set || x->param_count != y->param_count ||
        x->band_count != y->band_count || a->data_size != b->data_size ||
        a->state_size != b->state_size)
        return false;
    for (int i = 0; i < x->param_count; i++) {
        if (!same_slot(&a->slots[i], &b->slots[i]))
            return false;
    }
    return same_bytes(x->data, y->data, a->data_size) &&
           same_bytes(x->band_channels, y->band_channels, sizeof(uint32_t) * x->band_count);
}

static void follow_slots(struct node *node) {
    const struct node *old = node->previous;
    for (int i = 0; i < node->first_amount; i++)
        node->slots[i].previous = &old->slots[i];

    /* Routes mostly keep their order, so each search starts behind the last find. */
    const int count = old->slot_count - old->first_amount;
    int next = 0;
    for (int i = node->first_amount; i < node->slot_count; i++) {
        for (int tried = 0; tried < count && !node->slots[i].previous; tried++) {
            const struct slot *candidate = &old->slots[old->first_amount + next];
            next = (next + 1) % count;
            if (same_slot(&node->slots[i], candidate))
                node->slots[i].previous = candidate;
        }
    }
}

void graph_follow(struct graph *graph, const struct graph *previous) {
    for (struct node *node = graph->nodes; node <= graph->whole; node++) {
        node->previous = NULL;
        for (int i = 0; i < node->slot_count; i++)
            node->slots[i].previous = NULL;
        for (const struct node *old = previous->nodes; old <= previous->whole && !node->previous;
             old++) {
            if (same_node(old, node))
                node->previous = old;
        }
        if (node->previous)
            follow_slots(node);
    }
}

static void adopt_slot(struct graph *graph, struct slot *slot) {
    const struct slot *old = slot->previous;
    const float wanted = slot->ramp.target;
    if (old) {
        slot_place(slot, old->node->controls[old - old->node->slots].value);
        slot->ramp = old->ramp;
        slot->leaving = old->leaving;
    } else {
        slot_place(slot, 0); /* the amount of a new route */
    }
    if (wanted != slot->ramp.target)
        slot_set(graph, slot, wanted, graph->swap_frames);
}

static const struct aligner *previous_aligner(const struct node *node,
                                              const struct source *source) {
    const struct node *old = node->previous;
    if (!old || (source->node && !source->node->previous))
        return NULL;
    for (int i = 0; i < old->source_count; i++) {
        if (old->sources[i].node == (source->node ? source->node->previous : NULL))
            return &old->sources[i].aligner;
    }
    return NULL;
}

static void adopt_node(struct graph *graph, struct node *node) {
    const struct node *old = node->previous;
    node->motion = old->motion;
    if (node->type && !old->motion.asleep)
        memcpy(node->state, old->state, node->state_size);
    if (old->motion.switching.left)
        memcpy(node->shadow, old->shadow, node->state_size);
    for (int i = 0; i < node->slot_count; i++)
        adopt_slot(graph, &node->slots[i]);
}

void graph_adopt(struct graph *graph) {
    for (struct node *node = graph->nodes; node <= graph->whole; node++) {
        if (node->previous)
            adopt_node(graph, node);
        else
            node->motion.warm = fade_over(graph->warm_frames);
        aligner_adopt(&node->dry, node->previous ? &node->previous->dry : NULL, graph->warm_frames);
        FOR_EACH (source, node->sources, node->source_count)
            aligner_adopt(&source->aligner, previous_aligner(node, source), graph->warm_frames);
    }
    graph->unsettled = 2;
}
