/* One chunk through a graph: sums each node's sources, runs it and blends the result. Audio thread.
 */
#include <limits.h>
#include <string.h>

#include "dsp/engine/node.h"

static const float *const *source_signal(const struct walk *walk, const struct source *source) {
    return source->node ? source->node->out : walk->input;
}

static int source_latency(const struct source *source) {
    return source->node ? source->node->latency : 0;
}

static void copy_signal(const struct walk *walk, const float **to, const float *const *from) {
    for (int c = 0; c < walk->graph->channels; c++)
        to[c] = from[c];
}

static void align(const struct walk *walk, struct aligner *aligner, int delay,
                  const float **signal) {
    const struct graph *graph = walk->graph;
    if (aligner->rings) {
        const struct alignment wanted = {delay, graph->swap_frames, graph->aligned};
        aligner_run(aligner, graph->passes, wanted, signal, walk->frames);
    }
}

/* Sets the node's input and its latency so far: each source waits for the slowest. */
static void gather(const struct walk *walk, struct node *node) {
    node->latency = source_latency(node->sources);
    if (node->source_count == 1) {
        copy_signal(walk, node->in, source_signal(walk, node->sources));
        return;
    }
    for (int i = 1; i < node->source_count; i++) {
        if (source_latency(&node->sources[i]) > node->latency)
            node->latency = source_latency(&node->sources[i]);
    }
    for (int i = 0; i < node->source_count; i++) {
        struct source *source = &node->sources[i];
        const float *signal[DSP_MAX_CHANNELS];
        copy_signal(walk, signal, source_signal(walk, source));
        align(walk, &source->aligner, node->latency - source_latency(source), signal);
        for (int c = 0; c < walk->graph->channels; c++) {
            float *sum = node->sum + c * DSP_CHUNK;
            if (i == 0)
                memcpy(sum, signal[c], sizeof(float) * DSP_CHUNK);
            else
                walk->graph->passes->add(sum, sum, signal[c], walk->frames);
            node->in[c] = sum;
        }
    }
}

/* During a swap, a surviving effect goes over from what it heard in the old graph. A step here
 * would ring on, or come out of a delay line, after the crossfade of the outputs has ended. */
static void heard_input(const struct walk *walk, const struct node *node, const float **heard) {
    copy_signal(walk, heard, node->in);
    if (!walk->swap || !node->previous || node->previous->motion.asleep)
        return;
    for (int c = 0; c < walk->graph->channels; c++) {
        float *mixed = walk->graph->swapped_in + c * DSP_CHUNK;
        walk->graph->passes->crossfade(mixed, node->previous->in[c], node->in[c], walk->swap,
                                       walk->frames);
        heard[c] = mixed;
    }
}

/* `dry` is the node's input, delayed as `wet` is. */
static void blend(const struct walk *walk, struct node *node, const float *const *dry,
                  const float *const *wet) {
    const struct passes *passes = walk->graph->passes;
    const struct param_buffer *controls = node->controls + node->setup.param_count;
    const struct param_buffer *mix = &controls[BLEND_MIX], *level = &controls[BLEND_LEVEL];
    const struct param_buffer *bypass = &controls[BLEND_BYPASS];
    const bool plain = !mix->mask && !level->mask && mix->value == 1 && level->value == 0;

    for (int c = 0, processed = 0; c < walk->graph->channels; c++) {
        float *result = node->result + c * DSP_CHUNK;
        const float *out = result;
        if (!(node->setup.channel_set >> c & 1))
            memcpy(result, dry[c], sizeof(float) * DSP_CHUNK);
        else if (plain)
            out = wet[c];
        else
            passes->blend(result, dry[c], wet[c], controls, processed++, walk->frames);

        if (bypass->mask) {
            passes->crossfade(result, out, node->in[c], bypass->frames, walk->frames);
            out = result;
        }
        node->out[c] = out;
    }
}

static bool is_bypassed(const struct node *node) {
    const struct ramp *bypass = &node_bypass(node)->ramp;
    return bypass->target == 1 && !bypass->left;
}

static void sleep_through(const struct walk *walk, struct node *node) {
    node->motion.asleep = true;
    node_skip_controls(node, walk->frames);
}

static enum motion prepare(const struct walk *walk, struct node *node) {
    if (node->motion.asleep) {
        node_skip_controls(node, 0);
        node_clear(walk->graph, node);
        node->motion.asleep = false;
    }
    if (node->motion.switch_waits && !node->motion.switching.left)
        node_begin_switch(node, node->motion.switch_frames);
    return node_move_controls(walk, node);
}

static void run_effect(const struct walk *walk, struct node *node) {
    gather(walk, node);
    if (is_bypassed(node)) {
        sleep_through(walk, node);
        copy_signal(walk, node->out, node->in);
        return;
    }
    const enum motion motion = prepare(walk, node);
    const int latency = node->type->latency ? node->type->latency(&node->setup, node->controls) : 0;
    const float *dry[DSP_MAX_CHANNELS], *wet[DSP_MAX_CHANNELS];
    heard_input(walk, node, dry);
    node_run_kernel(walk, node, motion, dry);
    for (int c = 0; c < walk->graph->channels; c++)
        wet[c] = node->result + c * DSP_CHUNK;
    align(walk, &node->dry, latency, dry);
    blend(walk, node, dry, wet);
    if (node_bypass(node)->ramp.target == 0)
        node->latency += latency;
}

static void run_modulator(const struct walk *walk, struct node *node) {
    if (node->source_count)
        gather(walk, node);
    const enum motion motion = prepare(walk, node);
    node_run_kernel(walk, node, motion, node->source_count ? node->in : NULL);
}

static void clear_sources(const struct graph *graph, struct node *node) {
    for (int i = 0; i < node->source_count; i++)
        aligner_clear(&node->sources[i].aligner, graph->warm_frames);
}

void graph_walk(const struct walk *walk) {
    struct graph *graph = walk->graph;
    struct node *whole = graph->whole;
    copy_signal(walk, whole->in, walk->input);
    whole->latency = 0;
    if (is_bypassed(whole)) {
        for (int i = 0; i <= graph->unit_count; i++)
            sleep_through(walk, &graph->nodes[i]);
        copy_signal(walk, whole->out, walk->input);
        return;
    }

    for (int i = 0; i < graph->order_count; i++) {
        struct node *node = graph->order[i];
        if (whole->motion.asleep)
            clear_sources(graph, node);
        if (node_is_modulator(node))
            run_modulator(walk, node);
        else
            run_effect(walk, node);
    }

    prepare(walk, whole);
    const float *dry[DSP_MAX_CHANNELS];
    copy_signal(walk, dry, walk->input);
    align(walk, &whole->dry, source_latency(whole->sources), dry);
    blend(walk, whole, dry, source_signal(walk, whole->sources));
    if (node_bypass(whole)->ramp.target == 0)
        whole->latency = source_latency(whole->sources);
}

static int sooner(int frames, int left) {
    return left > 0 && left < frames ? left : frames;
}

/* What waits for a fade to end must start on the same frame whatever the quantum is, so a chunk
 * ends where such a fade does. */
int graph_next_cut(struct graph *graph, int frames) {
    if (!graph->unsettled)
        return frames;
    bool busy = false;
    for (const struct node *node = graph->nodes; node <= graph->whole; node++) {
        int left = sooner(INT_MAX, node->motion.switching.left);
        if (left == INT_MAX && node->motion.switch_waits)
            left = node->motion.switch_frames ? node->motion.switch_frames : DSP_CHUNK;
        if (!node_is_modulator(node))
            left = sooner(left, node_bypass(node)->ramp.left);
        if (!node->motion.asleep)
            left = sooner(left, node->dry.change.left);
        for (int i = 0; i < node->source_count && !graph->whole->motion.asleep; i++)
            left = sooner(left, node->sources[i].aligner.change.left);
        busy |= left != INT_MAX;
        frames = sooner(frames, left);
    }
    /* A fade that the coming chunk starts is seen by the next look. */
    graph->unsettled = busy ? 2 : graph->unsettled - 1;
    return frames;
}

void graph_clear(struct graph *graph) {
    for (struct node *node = graph->nodes; node <= graph->whole; node++) {
        if (!node_is_modulator(node) || node->source_count)
            node_clear(graph, node);
        clear_sources(graph, node);
    }
}

static void settle_aligner(struct aligner *aligner) {
    aligner->change.left = 0;
    aligner->delay = -1;
}

void graph_settle(struct graph *graph) {
    for (struct node *node = graph->nodes; node <= graph->whole; node++) {
        node_skip_controls(node, INT_MAX);
        settle_aligner(&node->dry);
        for (int i = 0; i < node->source_count; i++)
            settle_aligner(&node->sources[i].aligner);
    }
}
