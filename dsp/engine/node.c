/* Runs one node's kernel: warms it up, crossfades a switch and catches a runaway. Audio thread. */
#include <string.h>

#include "dsp/engine/node.h"

/* 240 dB above full scale: no filter's gain explains it, and the next effect cannot overflow. */
#define RUNAWAY 1e12f

static void clear_kernel(const struct graph *graph, struct node *node) {
    memset(node->state, 0, node->state_size);
    node->motion.switching.left = 0;
    node->motion.warm = fade_over(graph->warm_frames);
    node->changed = true;
}

void node_clear(const struct graph *graph, struct node *node) {
    if (node->type)
        clear_kernel(graph, node);
    aligner_clear(&node->dry, graph->warm_frames);
}

static void warm_up(const struct walk *walk, struct node *node, const float **in) {
    const struct graph *graph = walk->graph;
    alignas(DSP_ALIGN) float gain[DSP_CHUNK];
    graph->passes->fade(gain, node->motion.warm, walk->frames);
    for (int c = 0; c < node->setup.channels; c++) {
        float *faded = graph->faded_in + c * DSP_CHUNK;
        graph->passes->multiply(faded, in[c], gain, walk->frames);
        in[c] = faded;
    }
    fade_advance(&node->motion.warm, walk->frames);
}

static void spread(float *const *out, int channels, int frames) {
    for (int c = 1; c < channels; c++)
        memcpy(out[c], out[0], sizeof(float) * frames);
}

/* Runs the copy that still has the old choices, and fades from it. Returns the flags of both. */
static unsigned fade_from_shadow(const struct walk *walk, struct node *node, struct block block,
                                 unsigned flags) {
    struct graph *graph = walk->graph;
    const int channels = node->setup.channels;
    float *const *out = block.out;
    float *leaving[DSP_MAX_CHANNELS] = {0};
    for (int c = 0; c < channels; c++)
        leaving[c] = graph->shadow_out + c * DSP_CHUNK;
    block.out = leaving;
    block.params = node_shadow_controls(graph, node);
    const unsigned shadow_flags = node->type->process(node->shadow, &block);

    if (node_is_modulator(node) && !(flags & UNIT_WIDE))
        spread(out, channels, walk->frames);
    if (node_is_modulator(node) && !(shadow_flags & UNIT_WIDE))
        spread(leaving, channels, walk->frames);

    alignas(DSP_ALIGN) float gain[DSP_CHUNK];
    graph->passes->fade(gain, node->motion.switching, walk->frames);
    for (int c = 0; c < channels; c++)
        graph->passes->crossfade(out[c], leaving[c], out[c], gain, walk->frames);
    fade_advance(&node->motion.switching, walk->frames);
    return flags | shadow_flags;
}

static void catch_runaway(const struct walk *walk, struct node *node, float *const *out) {
    const float limit = node->type->runaway > 0 ? node->type->runaway : RUNAWAY;
    bool sane = true;
    for (int c = 0; c < node->setup.channels; c++)
        sane &= walk->graph->passes->peak(out[c], walk->frames) < limit;
    if (sane)
        return;
    for (int c = 0; c < node->setup.channels; c++)
        memset(out[c], 0, sizeof(float) * DSP_CHUNK);
    clear_kernel(walk->graph, node);
    walk->report->resets++;
}

void node_run_kernel(const struct walk *walk, struct node *node, enum motion motion,
                     const float *const *in) {
    const float *chosen[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    if (!node->setup.channels)
        return; /* a rendered file lacks the channels that it names */
    uint32_t set = node->setup.channel_set;
    for (int c = 0; c < node->setup.channels; c++, set &= set - 1) {
        chosen[c] = in ? in[__builtin_ctz(set)] : NULL;
        out[c] = node->result + __builtin_ctz(set) * DSP_CHUNK;
    }
    if (in && node->motion.warm.left)
        warm_up(walk, node, chosen);

    const struct block block = {
        .setup = &node->setup,
        .frames = walk->frames,
        .in = in ? chosen : NULL,
        .out = out,
        .params = node->controls,
        .motion = motion,
        .changed = node->changed || motion != MOTION_STILL,
        .tempo = walk->graph->tempo,
        .scratch = walk->graph->scratch,
    };
    unsigned flags = node->type->process(node->state, &block);
    if (node->motion.switching.left)
        flags = fade_from_shadow(walk, node, block, flags);

    node->changed = motion != MOTION_STILL;
    node->wide = flags & UNIT_WIDE;
    if (flags & UNIT_HELD)
        walk->report->held_unit = node->unit;
    if (!node_is_modulator(node))
        catch_runaway(walk, node, out);
}
