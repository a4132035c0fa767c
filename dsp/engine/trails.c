/* With the bypass b and the trails t, which both glide between 0 and 1:
 *
 *     wet = effect(gate in)
 *     out = blend(in, wet) + b t level mix wet
 *
 * The last term is what the bypass took of the wet signal. The gate closes with the bypass if there
 * are trails. It is not 1 - b t, which would let the input in again while t fades a tail out. */
#include "dsp/engine/trails.h"

#include <math.h>
#include <stdalign.h>
#include <string.h>

#include "dsp/kernel/oscillator.h"

#define SILENCE 1e-6f /* -120 dBFS */

struct trails {
    struct trails_plan plan;
    const struct param_buffer *amount, *bypass;
    float *room;         /* a signal: the gated input, and then the tail */
    const float **gated; /* its channels */

    struct ramp gate;
    bool shut; /* the gate was, all through this chunk */
    int left;  /* frames of silence until the tail counts as dead; 0 once it does */
};

static const alignas(DSP_ALIGN) float silence[DSP_CHUNK];

struct trails *trails_new(struct workspace *space, struct trails_plan plan) {
    struct trails *trails = arena_alloc(&space->arena, 1, sizeof *trails);
    plan.silence += DSP_CHUNK; /* so that no sound and the end of its wait share a chunk */
    *trails = (struct trails){
        .plan = plan,
        .amount = param_set_buffers(plan.params) + plan.trails,
        .bypass = param_set_buffers(plan.params) + plan.bypass,
        .room = workspace_take_signal(space),
        .gated = arena_alloc(&space->arena, (size_t)space->channels, sizeof *trails->gated),
        .gate.target = 1,
    };
    for (int c = 0; c < space->channels; c++)
        trails->gated[c] = trails->room + c * DSP_CHUNK;
    return trails;
}

static int amount_glide_left(const struct trails *trails) {
    return param_set_glide_left(trails->plan.params, trails->plan.trails);
}

static bool is_on(const struct trails *trails) {
    return trails->amount->value == 1 || amount_glide_left(trails);
}

/* Trails that come on late in a bypass's glide must not leave the gate too little time. */
static void aim_gate(struct trails *trails) {
    const bool opens = trails->bypass->value == 0;
    if (opens ? trails->gate.target == 1 : trails->gate.target == 0 || !is_on(trails))
        return;
    const struct workspace *space = trails->plan.blend->space;
    const int frames = param_set_glide_left(trails->plan.params, trails->plan.bypass);
    const int late = amount_glide_left(trails);
    const int least = late < space->swap_frames ? late : space->swap_frames;
    ramp_start(&trails->gate, CURVE_LINEAR, opens, frames > least ? frames : least, space->rate);
}

const float *const *trails_gate(struct trails *trails, const float *const *in, int frames) {
    static const struct param_info range = {.max = 1};
    const struct workspace *space = trails->plan.blend->space;
    struct ramp *gate = &trails->gate;
    aim_gate(trails);
    trails->shut = gate->target == 0 && !gate->left;
    if (gate->target == 1 && !gate->left)
        return in;

    alignas(DSP_ALIGN) float gain[DSP_CHUNK] = {0};
    if (gate->left) {
        space->passes->ramp(gain, gate, frames);
        space->passes->value(gain, gain, gate->target, &range, frames);
        ramp_advance(gate, frames);
    }
    for (int c = 0; c < space->channels; c++)
        space->passes->multiply(trails->room + c * DSP_CHUNK, in[c], gain, frames);
    return trails->gated;
}

static void listen(struct trails *trails, const struct blend_call *call) {
    const struct blend *blend = trails->plan.blend;
    int quiet = trails->shut ? call->frames : 0; /* at the chunk's end */
    for (uint32_t set = blend->channel_set; set && quiet; set &= set - 1) {
        const float *wet = call->wet[__builtin_ctz(set)];
        if (blend->space->passes->peak(wet, call->frames) < SILENCE)
            continue;
        int age = 0;
        while (age < quiet && fabsf(wet[call->frames - 1 - age]) < SILENCE)
            age++;
        quiet = age;
    }
    if (quiet < call->frames)
        trails->left = trails->plan.silence - quiet;
    else
        trails->left = trails->left > quiet ? trails->left - quiet : 0;
}

OUT_OF_LINE static void blend_with_tail(struct trails *trails, const struct blend_call *call) {
    const struct blend *blend = trails->plan.blend;
    const struct passes *passes = blend->space->passes;
    int processed = 0;
    for (uint32_t set = blend->channel_set; set; set &= set - 1) {
        float *tail = trails->room + __builtin_ctz(set) * DSP_CHUNK;
        passes->blend(tail, silence, call->wet[__builtin_ctz(set)], blend->params, processed++,
                      call->frames);
        passes->modulate(tail, NULL, trails->amount, tail, call->frames);
    }
    if (trails->bypass->mask)
        blend_run(blend, call);

    for (int c = 0; c < blend->space->channels; c++) {
        float *result = blend->result + c * DSP_CHUNK;
        const float *rest = trails->bypass->mask ? blend->out[c] : call->in[c];
        if (blend->channel_set >> c & 1)
            passes->modulate(result, rest, trails->bypass, trails->gated[c], call->frames);
        else
            memmove(result, rest, sizeof(float) * DSP_CHUNK);
        blend->out[c] = result;
    }
}

void trails_blend(struct trails *trails, const struct blend_call *call) {
    listen(trails, call);
    if (buffer_is_zero(trails->bypass) || buffer_is_zero(trails->amount))
        blend_run(trails->plan.blend, call);
    else
        blend_with_tail(trails, call);
}

bool trails_ring(const struct trails *trails) {
    return trails && trails->left && is_on(trails);
}

bool trails_is_param(const struct trails *trails, int index) {
    return trails && index == trails->plan.trails;
}

int trails_next_cut(const struct trails *trails, int frames) {
    if (!trails)
        return frames;
    frames = frames_until(frames_until(frames, amount_glide_left(trails)), trails->gate.left);
    return trails->bypass->value == 1 ? frames_until(frames, trails->left) : frames;
}

void trails_clear(struct trails *trails) {
    if (trails)
        trails->left = 0;
}

void trails_sleep(struct trails *trails) {
    if (!trails)
        return;
    trails->left = 0;
    trails->gate = (struct ramp){.target = 1};
}

void trails_settle(struct trails *trails) {
    if (trails)
        trails->gate.left = 0;
}

void trails_adopt(struct trails *trails, const struct trails *old) {
    if (!trails)
        return;
    trails->gate = old->gate;
    trails->left = old->left;
}
