#include "dsp/chain.h"

#include <math.h>
#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/engine/graph.h"
#include "dsp/math/denormals.h"

#define PANIC_MS 8.0f
#define LOUDEST_INPUT 1e6f /* +120 dBFS */
#define SILENCE 1e-6f      /* -120 dBFS */

struct chain {
    struct graph *graph;
    struct wiring *wiring;         /* the graph's */
    const struct workspace *space; /* the graph's */
    struct graph *leaving;         /* heard until the swap ends, then kept for chain_collect() */
    struct swap *swap;             /* NULL unless one is under way */
    struct ramp audible;           /* chain_fade() */
    struct ramp calm;              /* falls to 0 for a panic, then rises again */
    struct timeline timeline;
    float trim; /* chain_trim_beat() */
    int64_t silent_frames;
    int latency; /* of the last chunk */
    struct chain_report report;
    const float *input[DSP_MAX_CHANNELS];
    struct keyboard keyboard;
    alignas(DSP_ALIGN) float buffers[]; /* a chunk of each input channel */
};

static void take_graph(struct chain *chain, struct graph *graph) {
    chain->graph = graph;
    chain->wiring = graph_wiring(graph);
    chain->space = wiring_workspace(chain->wiring);
    chain->report.held_unit = -1;
    wiring_enter(chain->wiring, &chain->timeline, &chain->keyboard);
    timeline_set_pace(&chain->timeline, chain->space->tempo, chain->trim, chain->space->rate);
}

struct chain *chain_new(struct graph *graph) {
    const int channels = wiring_workspace(graph_wiring(graph))->channels;
    const size_t size = sizeof(struct chain) + sizeof(float) * DSP_CHUNK * channels;
    struct chain *chain = aligned_alloc(DSP_ALIGN, size);
    if (!chain)
        return NULL;
    memset(chain, 0, size);
    chain->trim = 1;
    take_graph(chain, graph);
    chain->audible.target = chain->calm.target = 1;
    chain->silent_frames = wiring_silence(chain->wiring);
    for (int c = 0; c < channels; c++)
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
    const struct passes *passes = chain->space->passes;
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

static bool is_at_full_level(const struct chain *chain) {
    return chain->audible.target == 1 && !chain->audible.left && !chain->calm.left;
}

static void output_gain(struct chain *chain, float *gain, int frames) {
    for (int i = 0; i < DSP_CHUNK; i++)
        gain[i] = 1;
    multiply_by_ramp(chain->space->passes, gain, &chain->audible, frames);
    multiply_by_ramp(chain->space->passes, gain, &chain->calm, frames);
}

/* These two return the peak, before the ceiling. */

static float give_plain(const struct chain *chain, const struct graph_output *now,
                        float *const *out, int offset, int frames) {
    float peak = 0;
    for (int c = 0; c < chain->space->channels; c++) {
        const struct passes *passes = chain->space->passes;
        peak = larger(
            peak, out[c] ? passes->limit(out[c] + offset, now->channels[c], now->ceiling, frames)
                         : passes->peak(now->channels[c], frames));
    }
    return peak;
}

OUT_OF_LINE static float give_faded(struct chain *chain, const struct heard *heard,
                                    float *const *out, int offset, int frames) {
    const struct passes *passes = chain->space->passes;
    const struct graph_output now = heard->now, before = heard->before;
    alignas(DSP_ALIGN) float gain[DSP_CHUNK], mixed[DSP_CHUNK], old[DSP_CHUNK];
    const bool faded = !is_at_full_level(chain);
    if (faded)
        output_gain(chain, gain, frames);
    /* Each graph is held to its own ceiling, so that a new ceiling is crossfaded too. */
    const float ceiling = heard->fade ? larger(now.ceiling, before.ceiling) : now.ceiling;
    float peak = 0;

    for (int c = 0; c < chain->space->channels; c++) {
        peak = larger(peak, passes->limit(mixed, now.channels[c], now.ceiling, frames));
        if (heard->fade) {
            passes->limit(old, before.channels[c], before.ceiling, frames);
            passes->crossfade(mixed, old, mixed, heard->fade, frames);
        }
        if (faded)
            passes->multiply(mixed, mixed, gain, frames);
        if (out[c])
            passes->limit(out[c] + offset, mixed, ceiling, frames);
    }
    return peak;
}

/* Returns the peak, after the ceiling. */
static float give_output(struct chain *chain, const struct heard *heard, float *const *out,
                         int offset, int frames) {
    const float peak = !heard->fade && is_at_full_level(chain)
                           ? give_plain(chain, &heard->now, out, offset, frames)
                           : give_faded(chain, heard, out, offset, frames);
    if (peak <= heard->now.ceiling)
        return peak;
    chain->report.clipped++;
    return heard->now.ceiling;
}

static void end_swap(struct chain *chain) {
    if (chain->swap)
        swap_end(chain->swap);
    chain->swap = NULL;
}

static void end_panic(struct chain *chain) {
    const float rate = chain->space->rate;
    end_swap(chain);
    wiring_clear(chain->wiring);
    ramp_start(&chain->calm, CURVE_LINEAR, 1, frames_from_ms(PANIC_MS, rate), rate);
}

static int next_cut(struct chain *chain, int frames) {
    frames = frames_until(frames < DSP_CHUNK ? frames : DSP_CHUNK, chain->calm.left);
    return chain->swap ? swap_next_cut(chain->swap, frames)
                       : wiring_next_cut(chain->wiring, frames);
}

static void process_chunk(struct chain *chain, const float *const *in, float *const *out,
                          int offset, int frames) {
    float peak_in = 0;
    for (int c = 0; c < chain->space->channels; c++) {
        const float *from = in[c] ? in[c] + offset : NULL;
        peak_in =
            larger(peak_in, take_channel(chain, chain->buffers + c * DSP_CHUNK, from, frames));
    }

    const struct chunk chunk = {.input = chain->input, .frames = frames, .report = &chain->report};
    struct heard heard = {0};
    if (!chain->swap)
        heard.now = wiring_run(chain->wiring, chunk);
    else if (!swap_run(chain->swap, chunk, &heard))
        chain->swap = NULL;
    timeline_advance(&chain->timeline, frames);
    const float peak_out = give_output(chain, &heard, out, offset, frames);
    chain->latency = heard.now.latency;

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

static void set(struct chain *chain, int param, float value, struct glide glide) {
    wiring_set(chain->wiring, param, value, glide);
    if (chain->swap)
        swap_set(chain->swap, param, value, glide);
}

void chain_set(struct chain *chain, int param, float value, float glide_ms) {
    set(chain, param, value, (struct glide){frames_from_ms(glide_ms, chain->space->rate)});
}

void chain_track(struct chain *chain, int param, float value, float smoothing_ms, int offset) {
    set(chain, param, value,
        (struct glide){frames_from_ms(smoothing_ms, chain->space->rate), true, offset});
}

float chain_target(const struct chain *chain, int param) {
    return wiring_target(chain->wiring, param);
}

static void touch(struct chain *chain) {
    wiring_touch(chain->wiring);
    if (chain->swap)
        wiring_touch(graph_wiring(chain->leaving));
}

void chain_set_tempo(struct chain *chain, float tempo) {
    timeline_set_pace(&chain->timeline, tempo, chain->trim, chain->space->rate);
    touch(chain);
}

double chain_beat(const struct chain *chain) {
    return chain->timeline.beat.position;
}

void chain_set_beat(struct chain *chain, double position) {
    timeline_anchor(&chain->timeline, position);
    chain->timeline.beat.jumps++;
    touch(chain);
}

void chain_trim_beat(struct chain *chain, float ratio) {
    chain->trim = ratio;
    timeline_set_pace(&chain->timeline, chain->timeline.beat.tempo, ratio, chain->space->rate);
}

void chain_set_voice(struct chain *chain, int channel, struct voice voice) {
    chain->keyboard.voices[channel] = voice;
}

bool chain_swap(struct chain *chain, struct graph *graph) {
    if (chain->leaving)
        return false;
    chain->leaving = chain->graph;
    chain->latency = 0;
    take_graph(chain, graph);
    chain->swap = graph_swap(graph);
    swap_begin(chain->swap, graph_wiring(chain->leaving));
    return true;
}

struct graph *chain_collect(struct chain *chain) {
    struct graph *graph = chain->swap ? NULL : chain->leaving;
    if (graph)
        chain->leaving = NULL;
    return graph;
}

void chain_settle(struct chain *chain) {
    if (chain->calm.target == 0)
        end_panic(chain);
    end_swap(chain);
    chain->audible.left = chain->calm.left = 0;
    chain->keyboard.settles++;
    wiring_settle(chain->wiring);
}

void chain_panic(struct chain *chain) {
    const float rate = chain->space->rate;
    if (chain->calm.target == 1)
        ramp_start(&chain->calm, CURVE_LINEAR, 0, frames_from_ms(PANIC_MS, rate), rate);
    if (!chain->calm.left)
        end_panic(chain);
}

void chain_fade(struct chain *chain, float gain, float ms) {
    const float rate = chain->space->rate;
    ramp_start(&chain->audible, CURVE_LINEAR, gain, frames_from_ms(ms, rate), rate);
}

bool chain_is_faded_out(const struct chain *chain) {
    return chain->audible.target == 0 && !chain->audible.left;
}

struct chain_report chain_report(struct chain *chain) {
    struct chain_report report = chain->report;
    report.latency = chain->latency;
    report.quiet = chain->silent_frames >= wiring_silence(chain->wiring);
    chain->report = (struct chain_report){.held_unit = -1};
    return report;
}
