/* From targets, glides and modulators to the values that a kernel sees. Audio thread. */
#include <string.h>

#include "dsp/engine/node.h"

static struct param_buffer *control_of(const struct slot *slot) {
    return &slot->node->controls[slot - slot->node->slots];
}

static struct param_buffer still_control(float *lanes, float value) {
    for (int lane = 0; lane < DSP_MAX_LANES; lane++)
        lanes[lane] = value;
    return (struct param_buffer){.frames = lanes, .value = value};
}

static void slot_rest(struct slot *slot) {
    *control_of(slot) = still_control(slot->still, slot->ramp.target);
}

void slot_place(struct slot *slot, float value) {
    slot->ramp = (struct ramp){.target = value};
    slot_rest(slot);
    slot->node->stirred = slot->node->changed = true;
}

void slot_set(struct graph *graph, struct slot *slot, float value, int glide_frames) {
    struct node *node = slot->node;
    if (slot->range.kind != PARAM_NUMBER || (!node_is_modulator(node) && slot == node_bypass(node)))
        graph->unsettled = 2;
    if (param_is_discrete(&slot->range)) {
        const int longest = frames_from_ms(MAX_SWITCH_MS, graph->rate);
        if (value == slot->ramp.target)
            return;
        slot->ramp.target = value;
        node->motion.switch_waits = true;
        node->motion.switch_frames = glide_frames < longest ? glide_frames : longest;
        return;
    }
    if (slot->range.kind == PARAM_INSTANT)
        glide_frames = 0;
    ramp_start(&slot->ramp, slot->range.curve, value, glide_frames, graph->rate);
    slot_rest(slot);
    node->stirred = node->changed = true;
}

void node_begin_switch(struct node *node, int frames) {
    bool differs = false;
    for (int i = 0; i < node->setup.param_count; i++) {
        struct slot *slot = &node->slots[i];
        if (param_is_discrete(&slot->range)) {
            slot->leaving = node->controls[i].value;
            differs |= slot->leaving != slot->ramp.target;
            slot_rest(slot);
        }
    }
    node->motion.switch_waits = false;
    node->motion.switching = fade_over(differs ? frames : 0);
    node->changed = true;
    if (node->motion.switching.left)
        memcpy(node->shadow, node->state, node->state_size);
}

const struct param_buffer *node_shadow_controls(struct graph *graph, const struct node *node) {
    for (int i = 0; i < node->setup.param_count; i++) {
        const struct slot *slot = &node->slots[i];
        graph->shadow_controls[i] = param_is_discrete(&slot->range)
                                        ? still_control(graph->moving + slot->buffer, slot->leaving)
                                        : node->controls[i];
    }
    return graph->shadow_controls;
}

static bool route_is_live(const struct node *node, const struct route *route) {
    const struct param_buffer *amount = &node->controls[route->amount];
    return amount->mask || amount->value != 0;
}

/* One channel of a moving control; `channel` is the chain's. */
static void slot_fill(const struct walk *walk, const struct slot *slot, int channel, float *out) {
    const struct passes *passes = walk->graph->passes;
    const float *offset = NULL;
    if (slot->ramp.left) {
        passes->ramp(out, &slot->ramp, walk->frames);
        offset = out;
    }
    FOR_EACH (route, slot->routes, slot->route_count) {
        if (!route_is_live(slot->node, route))
            continue;
        const struct modulation by = {&slot->node->controls[route->amount],
                                      route->modulator->out[route->modulator->wide ? channel : 0]};
        passes->modulate(out, offset, by, walk->frames);
        offset = out;
    }
    passes->value(out, out, slot->ramp.target, &slot->range, walk->frames);
}

static enum motion slot_move(const struct walk *walk, struct slot *slot,
                             struct param_buffer *control) {
    enum motion motion = slot->ramp.left ? MOTION_SHARED : MOTION_STILL;
    for (int i = 0; i < slot->route_count && motion != MOTION_WIDE; i++) {
        if (route_is_live(slot->node, &slot->routes[i]))
            motion = slot->routes[i].modulator->wide ? MOTION_WIDE : MOTION_SHARED;
    }
    if (motion == MOTION_STILL) {
        if (control->mask)
            slot_rest(slot);
        return motion;
    }

    float *out = walk->graph->moving + slot->buffer;
    *control = (struct param_buffer){.frames = out, .mask = ~0, .value = slot->ramp.target};
    if (motion == MOTION_SHARED) {
        slot_fill(walk, slot, 0, out);
    } else {
        control->stride = DSP_CHUNK;
        for (uint32_t set = slot->node->setup.channel_set; set; set &= set - 1, out += DSP_CHUNK)
            slot_fill(walk, slot, __builtin_ctz(set), out);
    }
    ramp_advance(&slot->ramp, walk->frames);
    return motion;
}

enum motion node_move_controls(const struct walk *walk, struct node *node) {
    enum motion kernel = MOTION_STILL;
    if (!node->stirred)
        return kernel;
    node->stirred = false;
    /* Backwards, so that the amounts are ready before the controls that they move. */
    for (int i = node->slot_count - 1; i >= 0; i--) {
        struct slot *slot = &node->slots[i];
        if (!slot->ramp.left && !slot->route_count && !node->controls[i].mask)
            continue;
        const enum motion motion = slot_move(walk, slot, &node->controls[i]);
        node->stirred |= motion != MOTION_STILL;
        if (i < node->setup.param_count && motion > kernel)
            kernel = motion;
    }
    return kernel;
}

void node_skip_controls(struct node *node, int frames) {
    if (node->motion.switch_waits)
        node_begin_switch(node, 0);
    node->motion.switching.left = 0;
    for (int i = 0; node->stirred && i < node->slot_count; i++)
        ramp_advance(&node->slots[i].ramp, frames);
}
