#include "dsp/chain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/engine/node.h"
#include "dsp/math/denormals.h"

#define PANIC_MS 8.0f
#define LOUDEST_INPUT 1e6f /* +120 dBFS */
#define SILENCE 1e-6f      /* -120 dBFS */

struct chain {
    struct graph *graph;
    struct graph *leaving; /* heard until `swap` ends, then kept for chain_collect() */
    struct fade swap;
    struct ramp audible; /* chain_fade() */
    struct ramp calm;    /* falls to 0 for a panic, then rises again */
    int64_t silent_frames;
    struct chain_report report;
    const float *input[DSP_MAX_CHANNELS];
    alignas(DSP_ALIGN) float buffers[]; /* a chunk of each input channel */
};

struct chain *chain_new(struct graph *graph) {
    const size_t size = sizeof(struct chain) + sizeof(float) * DSP_CHUNK * graph->channels;
    struct chain *chain = aligned_alloc(DSP_ALIGN, size);
    if (!chain)
        return NULL;
    memset(chain, 0, size);
    chain->graph = graph;
    chain->audible.target = chain->calm.target = 1;
    chain->silent_frames = graph->silence_frames;
    chain->report.held_unit = -1;
    for (int c = 0; c < graph->channels; c++)
        chain->input[c] = chain->buffers + c * DSP_CHUNK;
    return chain;
}

void chain_free(struct chain *chain) {
    if (!chain)
        return;
    graph_free(chain->graph);
    graph_free(chain->leaving);
    free(chain);
}

static float larger(float a, float b) {
    return a > b ? a : b;
}

/* Returns the peak. What is not a number becomes silence. */
static float take_channel(struct chain *chain, float *buffer, const float *in, int frames) {
    const struct passes *passes = chain->graph->passes;
    if (!in) {
        memset(buffer, 0, sizeof(float) * frames);
        return 0;
    }
    const float peak = passes->limit(buffer, in, LOUDEST_INPUT, frames);
    if (isfinite(peak))
        return peak;
    for (int i = 0; i < frames; i++) {
        if (!isfinite(in[i]))
            buffer[i] = 0;
    }
    chain->report.bad_input++;
    return passes->peak(buffer, frames);
}

static void multiply_by_ramp(const struct passes *passes, float *gain, struct ramp *ramp,
                             int frames) {
    static const struct param_info range = {.max = 1};
    alignas(DSP_ALIGN) float values[DSP_CHUNK] = {0};
    if (ramp->left)
        passes->ramp(values, ramp, frames);
    passes->value(values, values, ramp->target, &range, frames);
    passes->multiply(gain, gain, values, frames);
    ramp_advance(ramp, frames);
}

/* False, with `gain` untouched, while the output is at full level. */
static bool output_gain(struct chain *chain, float *gain, int frames) {
    if (chain->audible.target == 1 && !chain->audible.left && !chain->calm.left)
        return false;
    for (int i = 0; i < DSP_CHUNK; i++)
        gain[i] = 1;
    multiply_by_ramp(chain->graph->passes, gain, &chain->audible, frames);
    multiply_by_ramp(chain->graph->passes, gain, &chain->calm, frames);
    return true;
}

/* Returns the peak, after the ceiling. */
static float give_output(struct chain *chain, float *const *out, int offset, int frames,
                         const float *swap) {
    const struct graph *graph = chain->graph;
    const struct passes *passes = graph->passes;
    alignas(DSP_ALIGN) float gain[DSP_CHUNK], mixed[DSP_CHUNK], old[DSP_CHUNK];
    const bool faded = output_gain(chain, gain, frames);
    /* Each graph is held to its own ceiling, so that a new ceiling is crossfaded too. */
    const float ceiling = swap ? larger(graph->ceiling, chain->leaving->ceiling) : graph->ceiling;
    float peak = 0;

    for (int c = 0; c < graph->channels; c++) {
        float *to = out[c] ? out[c] + offset : mixed;
        const bool direct = !swap && !faded;
        peak = larger(
            peak, passes->limit(direct ? to : mixed, graph->whole->out[c], graph->ceiling, frames));
        if (swap) {
            passes->limit(old, chain->leaving->whole->out[c], chain->leaving->ceiling, frames);
            passes->crossfade(mixed, old, mixed, swap, frames);
        }
        if (faded)
            passes->multiply(mixed, mixed, gain, frames);
        if (!direct)
            passes->limit(to, mixed, ceiling, frames);
    }
    if (peak <= graph->ceiling)
        return peak;
    chain->report.clipped++;
    return graph->ceiling;
}

static void end_panic(struct chain *chain) {
    graph_clear(chain->graph);
    chain->swap.left = 0;
    ramp_start(&chain->calm, CURVE_LINEAR, 1, frames_from_ms(PANIC_MS, chain->graph->rate),
               chain->graph->rate);
}

static int next_cut(struct chain *chain, int frames) {
    frames = frames < DSP_CHUNK ? frames : DSP_CHUNK;
    if (chain->calm.left && chain->calm.left < frames)
        frames = chain->calm.left;
    if (chain->swap.left)
        frames =
            graph_next_cut(chain->leaving, chain->swap.left < frames ? chain->swap.left : frames);
    return graph_next_cut(chain->graph, frames);
}

static void process_chunk(struct chain *chain, const float *const *in, float *const *out,
                          int offset, int frames) {
    float peak_in = 0;
    for (int c = 0; c < chain->graph->channels; c++) {
        const float *from = in[c] ? in[c] + offset : NULL;
        peak_in =
            larger(peak_in, take_channel(chain, chain->buffers + c * DSP_CHUNK, from, frames));
    }

    alignas(DSP_ALIGN) float swap[DSP_CHUNK];
    struct walk walk = {chain->graph, chain->input, frames, NULL, &chain->report};
    if (chain->swap.left) {
        struct chain_report unheard = {0};
        graph_walk(&(struct walk){chain->leaving, chain->input, frames, NULL, &unheard});
        chain->graph->passes->fade(swap, chain->swap, frames);
        fade_advance(&chain->swap, frames);
        walk.swap = swap;
    }
    graph_walk(&walk);
    const float peak_out = give_output(chain, out, offset, frames, walk.swap);

    chain->report.peak_in = larger(chain->report.peak_in, peak_in);
    chain->report.peak_out = larger(chain->report.peak_out, peak_out);
    chain->silent_frames = larger(peak_in, peak_out) < SILENCE ? chain->silent_frames + frames : 0;
    if (chain->calm.target == 0 && !chain->calm.left)
        end_panic(chain);
}

void chain_process(struct chain *chain, const float *const *in, float *const *out, int frames) {
    const uintptr_t mode = denormals_flush();
    for (int done = 0, length; done < frames; done += length) {
        length = next_cut(chain, frames - done);
        process_chunk(chain, in, out, done, length);
    }
    denormals_restore(mode);
}

void chain_set(struct chain *chain, int param, float value, float glide_ms) {
    struct graph *graph = chain->graph;
    slot_set(graph, &graph->slots[param], value, frames_from_ms(glide_ms, graph->rate));
}

float chain_target(const struct chain *chain, int param) {
    return chain->graph->slots[param].ramp.target;
}

void chain_set_tempo(struct chain *chain, float tempo) {
    chain->graph->tempo = tempo;
    for (int i = 0; i < chain->graph->unit_count; i++)
        chain->graph->nodes[i].changed = true;
}

bool chain_swap(struct chain *chain, struct graph *graph) {
    if (chain->leaving)
        return false;
    graph_adopt(graph);
    chain->leaving = chain->graph;
    chain->graph = graph;
    chain->swap = fade_over(graph->swap_frames);
    chain->report.held_unit = -1;
    return true;
}

struct graph *chain_collect(struct chain *chain) {
    struct graph *graph = chain->swap.left ? NULL : chain->leaving;
    if (graph)
        chain->leaving = NULL;
    return graph;
}

void chain_settle(struct chain *chain) {
    if (chain->calm.target == 0)
        end_panic(chain);
    chain->swap.left = chain->audible.left = chain->calm.left = 0;
    graph_settle(chain->graph);
}

void chain_panic(struct chain *chain) {
    const float rate = chain->graph->rate;
    if (chain->calm.target == 1)
        ramp_start(&chain->calm, CURVE_LINEAR, 0, frames_from_ms(PANIC_MS, rate), rate);
    if (!chain->calm.left)
        end_panic(chain);
}

void chain_fade(struct chain *chain, float gain, float ms) {
    const float rate = chain->graph->rate;
    ramp_start(&chain->audible, CURVE_LINEAR, gain, frames_from_ms(ms, rate), rate);
}

bool chain_is_faded_out(const struct chain *chain) {
    return chain->audible.target == 0 && !chain->audible.left;
}

struct chain_report chain_report(struct chain *chain) {
    struct chain_report report = chain->report;
    report.latency = chain->graph->whole->latency;
    report.quiet = chain->silent_frames >= chain->graph->silence_frames;
    chain->report = (struct chain_report){.held_unit = -1};
    return report;
}
