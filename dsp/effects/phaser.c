/* A row of allpass stages in a loop with no unit delay (Zavalishin, "The Art of VA Filter Design",
 * section 6.1). A stage's output is THROUGH times its input, plus a part that its state gives; so
 * the whole row's is too, and the loop is one linear equation. */
#include "dsp/kernel/models.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/section.h"
#include "dsp/kernel/sweep.h"

enum { STAGES = SWEEP_PARAMS, ORDER, Q, PARAMS };
enum { MAX_STAGES = 24 };

static const struct param_info params[] = {
    [CENTRE] = {PARAM_FREQUENCY("freq", 800), .help = "The middle of the sweep"},
    SWEEP_PARAM_ROWS(0.4f),
    [STAGES] = {PARAM_LINEAR("stages", NULL, 2, MAX_STAGES, 4), .kind = PARAM_INTEGER, .step = 2,
                .help = "Poles; every two make a notch"},
    [ORDER] = {PARAM_LINEAR("order", NULL, 1, 2, 1), .kind = PARAM_INTEGER,
               .help = "Of each allpass; at 2, q sets how close the notches lie"},
    [Q] = {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "Draws the notches together",
           .when = {{"order", BIT(2)}}},
};

struct phaser {
    float rate, sign;
    int stages;
};

struct state {
    struct oscillator oscillator;
    int stages; /* of the first order, that are in use */
    _Alignas(DSP_ALIGN) vf lanes[];
};

/* With `rest` the part of the row's output that the states give, the feedback point is
 * INPUT * in + LOOP * rest, and the output DRY * point + WET * rest. */
enum { STEP, INPUT, LOOP, DRY, WET, FIRST_ORDER_COEFS };
enum { SECTION = FIRST_ORDER_COEFS, SECOND_ORDER_COEFS = SECTION + SECTION_COEFS };

/* A stage's state moves by STEP of the way to its input, and THROUGH is STEP - 1. */
INLINE void design_first(const void *context, struct cursor at, vf *coef) {
    const struct phaser *phaser = context;
    const struct ratio g = vf_prewarp_ratio(cursor_read(at, CENTRE), phaser->rate);
    const vf step = 2.0f * g.num / (g.num + g.den), squared = (step - 1.0f) * (step - 1.0f);
    vf row = squared;
    for (int i = 2; i < phaser->stages; i += 2)
        row *= squared;
    const vf feedback = cursor_read(at, FEEDBACK), blend = cursor_read(at, BLEND);
    coef[STEP] = step;
    coef[INPUT] = 1.0f / (1.0f - feedback * row);
    coef[LOOP] = feedback * (2.0f - step) * coef[INPUT];
    coef[DRY] = (1.0f - blend) + phaser->sign * blend * row;
    coef[WET] = phaser->sign * blend * (2.0f - step);
}

/* The states are summed in pairs and the feedback point enters each stage directly, which keeps the
 * path from one sample to the next short. */
INLINE vf tick_first(const void *context, const vf *coef, vf *state, vf in) {
    const int stages = ((const struct phaser *)context)->stages;
    const vf step = coef[STEP], through = step - 1.0f, squared = through * through;
    const vf handed_on = step * (2.0f - step);
    vf before[MAX_STAGES / 2], rest = vf_all(0); /* what the states give at each pair's input */
    vf pair = vf_all(0);
    UNROLL for (int i = 0; i < stages; i += 2) {
        pair = state[i + 1] + through * state[i];
        before[i / 2] = rest;
        if (i)
            rest = pair + squared * rest;
        else
            rest = pair;
    }
    vf point = coef[INPUT] * in;
    point += coef[LOOP] * pair;
    if (stages > 2)
        point += (coef[LOOP] * squared) * before[stages / 2 - 1];
    point = model_within_headroom(point);
    vf reach = step;
    UNROLL for (int i = 0; i < stages; i += 2) {
        const vf first = state[i], second = state[i + 1];
        vf kept[2] = {first - step * first, second - step * second};
        if (i) {
            kept[0] += handed_on * before[i / 2];
            kept[1] += handed_on * (first + through * before[i / 2]);
        } else {
            kept[1] += handed_on * first;
        }
        state[i] = kept[0] + reach * point;
        state[i + 1] = kept[1] + (reach * through) * point;
        reach *= squared;
    }
    return coef[DRY] * point + coef[WET] * rest;
}

/* Twelve sharp sections under feedback need their tuning to be finer than a float's. Here STEP
 * holds THROUGH. */
static void design_second(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct phaser *phaser = context;
    const vd damping = 1 / precise_read(at, Q), one = vd_all(1);
    tpt_design(section_over(vd_prewarp(precise_read(at, CENTRE), phaser->rate), damping, one,
                            -damping, one),
               coef + SECTION);
    coef[STEP] = 1 - damping * coef[SECTION + TPT_CROSS];
    vd row = one;
    for (int i = 0; i < phaser->stages; i += 2)
        row *= coef[STEP];
    const vd feedback = precise_read(at, FEEDBACK), blend = precise_read(at, BLEND);
    coef[INPUT] = 1 / (1 - feedback * row);
    coef[LOOP] = feedback * coef[INPUT];
    coef[WET] = (double)phaser->sign * blend;
    coef[DRY] = (1 - blend) + coef[WET] * row;
}

INLINE vd tick_second(const void *context, const vd *coef, vd *state, vd in) {
    const int stages = ((const struct phaser *)context)->stages;
    vd rest = vd_all(0);
    for (int i = 0; i < stages; i += 2)
        rest =
            tpt_wet(coef + SECTION, (vd[]){state[i], state[i + 1]}, vd_all(0)) + coef[STEP] * rest;
    const vd point = vd_max(vd_min(coef[INPUT] * in + coef[LOOP] * rest, vd_all(MODEL_HEADROOM)),
                            vd_all(-MODEL_HEADROOM));
    vd signal = point;
    for (int i = 0; i < stages; i += 2)
        signal = tpt_tick(coef + SECTION, state + i, signal);
    return coef[DRY] * point + coef[WET] * rest;
}

/* The second order's state follows the first's. */
static size_t first_order_bytes(const struct unit_setup *setup) {
    return sizeof(struct state) + lanes_state_bytes(setup, MAX_STAGES);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = first_order_bytes(setup) +
                                        precise_needs(setup, MAX_STAGES).state,
                               .scratch = sweep_bytes(setup, 1)};
}

/* Stages that come into use start empty. */
static void follow_switch(struct state *state, const struct block *block, int stages) {
    const int kept = state->stages;
    for (int group = 0; kept < stages && group < lanes_groups(block->setup->channels); group++)
        memset(state->lanes + group * MAX_STAGES + kept, 0, sizeof(vf) * (size_t)(stages - kept));
    state->stages = stages;
}

INLINE void run_first(struct phaser phaser, int stages, const struct block *block, vf *lanes) {
    phaser.stages = stages;
    lanes_run((struct recursion){FIRST_ORDER_COEFS, stages, design_first, tick_first, stages <= 8},
              &phaser, block, lanes, MAX_STAGES);
}

#define COMMON_STAGES(X) X(2) X(4) X(6) X(8) X(12)
#define DEFINE_RUN(stages)                                                                         \
    static void run_##stages(struct phaser phaser, const struct block *block, vf *lanes) {         \
        run_first(phaser, stages, block, lanes);                                                   \
    }
COMMON_STAGES(DEFINE_RUN)
#define NAME_RUN(stages) [stages] = run_##stages,
static void (*const runs[MAX_STAGES + 1])(struct phaser, const struct block *,
                                          vf *) = {COMMON_STAGES(NAME_RUN)};

/* Any number of stages, in a loop that is not unrolled. */
static vf tick_any(const void *context, const vf *coef, vf *state, vf in) {
    const int stages = ((const struct phaser *)context)->stages;
    const vf through = coef[STEP] - 1.0f, own = 2.0f - coef[STEP];
    vf rest = vf_all(0);
    for (int i = 0; i < stages; i++)
        rest = state[i] + through * rest;
    const vf point = model_within_headroom(coef[INPUT] * in + coef[LOOP] * rest);
    vf signal = point;
    for (int i = 0; i < stages; i++) {
        const vf held = state[i];
        state[i] = held + coef[STEP] * (signal - held);
        signal = own * held + through * signal;
    }
    return coef[DRY] * point + coef[WET] * rest;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const int order = block_choice(block, ORDER);
    const struct phaser phaser = {block->setup->rate, block_choice(block, INVERT) ? -1.0f : 1.0f,
                                  block_choice(block, STAGES)};
    struct precise_state *second = (void *)((char *)bytes + first_order_bytes(block->setup));
    follow_switch(state, block, order == 1 ? phaser.stages : 0);
    if (order == 1)
        second->meaning = -1; /* so that it starts afresh */

    struct param_buffer buffers[PARAMS];
    memcpy(buffers, block->params, sizeof buffers);
    sweep_run(&state->oscillator, block, 1, &buffers[CENTRE]);
    struct block swept = *block;
    swept.params = buffers;
    if (swept.motion != MOTION_WIDE && buffers[CENTRE].mask)
        swept.motion = buffers[CENTRE].stride ? MOTION_WIDE : MOTION_SHARED;

    if (order == 2)
        precise_run((struct precise_recursion){SECOND_ORDER_COEFS, phaser.stages, phaser.stages,
                                               design_second, tick_second},
                    &phaser, &swept, second);
    else if (runs[phaser.stages])
        runs[phaser.stages](phaser, &swept, state->lanes);
    else
        lanes_run((struct recursion){FIRST_ORDER_COEFS, MAX_STAGES, design_first, tick_any},
                  &phaser, &swept, state->lanes, MAX_STAGES);
    return 0;
}

DEFINE_UNIT(phaser) = {
    .name = "phaser",
    .help = "Sweeping notches, from a row of allpass filters",
    .advice = "Four stages are the classic pedal, and six to twelve are lusher. `order = 2` lets "
              "`q` gather the notches around `freq`. `feedback` raises the peaks by up to 26 dB, "
              "so trim it with `level`. To move it by hand or by another modulator, set `depth` "
              "to 0.",
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
