/* The row of loop.h on one-pole allpasses (Zavalishin, "The Art of VA Filter Design", sections 2.12
 * and 3.10). With g = tan(pi * freq / rate) and G = g / (1 + g), each stage is
 *
 *     v = G (w_{i-1} - s)
 *     lp = v + s
 *     w_i = 2 lp - w_{i-1}
 *     s <- lp + v
 *
 * So w_i = A w_{i-1} + (2 - 2G) s with A = 2G - 1, and s moves by 2G (w_{i-1} - s). */
#pragma once

#include "dsp/effects/phaser/loop.h"

/* STEP is 2G, and `rest` is S / (2 - 2G). */
enum { STEP = ALLPASS, FIRST_ORDER_COEFS = LOOP_COEFS };

static vf tick_first(const void *context, const vf *coef, vf *state, vf x) {
    const int stages = ((const struct phaser *)context)->stages;
    const vf A = coef[STEP] - 1.0f, own = 2.0f - coef[STEP];
    vf rest = vf_all(0);
    for (int i = 0; i < stages; i++)
        rest = state[i] + A * rest;
    const vf u = model_within_headroom(coef[INPUT] * x + coef[LOOP] * rest);
    vf w = u;
    for (int i = 0; i < stages; i++) {
        const vf s = state[i];
        state[i] = s + coef[STEP] * (w - s);
        w = own * s + A * w;
    }
    return coef[DRY] * u + coef[WET] * rest;
}

INLINE void design_first(const void *context, struct cursor at, vf *coef) {
    const struct phaser *phaser = context;
    const struct ratio g = vf_prewarp_ratio(cursor_read(at, CENTRE), phaser->rate);
    const vf step = 2.0f * g.num / (g.num + g.den), squared = (step - 1.0f) * (step - 1.0f);
    vf row = squared;
    for (int i = 2; i < phaser->stages; i += 2)
        row *= squared;
    const vf k = cursor_read(at, FEEDBACK), b = cursor_read(at, BLEND);
    coef[STEP] = step;
    coef[INPUT] = 1.0f / (1.0f - k * row);
    coef[LOOP] = k * (2.0f - step) * coef[INPUT];
    coef[DRY] = (1.0f - b) + phaser->sign * b * row;
    coef[WET] = phaser->sign * b * (2.0f - step);
}

/* The tuned form, for a constant number of stages. It sums the states in pairs, and feeds u to each
 * stage directly, as A^(i-1) u. That keeps the path from one sample to the next short. */
INLINE vf tick_unrolled(const void *context, const vf *coef, vf *state, vf x) {
    const int stages = ((const struct phaser *)context)->stages;
    const vf step = coef[STEP], A = step - 1.0f, squared = A * A;
    const vf handed_on = step * (2.0f - step);
    vf before[MAX_STAGES / 2], rest = vf_all(0); /* what the states give at each pair's input */
    vf pair = vf_all(0);
    UNROLL for (int i = 0; i < stages; i += 2) {
        pair = state[i + 1] + A * state[i];
        before[i / 2] = rest;
        if (i)
            rest = pair + squared * rest;
        else
            rest = pair;
    }
    vf u = coef[INPUT] * x;
    u += coef[LOOP] * pair;
    if (stages > 2)
        u += (coef[LOOP] * squared) * before[stages / 2 - 1];
    u = model_within_headroom(u);
    vf reach = step;
    UNROLL for (int i = 0; i < stages; i += 2) {
        const vf first = state[i], second = state[i + 1];
        vf kept[2] = {first - step * first, second - step * second};
        if (i) {
            kept[0] += handed_on * before[i / 2];
            kept[1] += handed_on * (first + A * before[i / 2]);
        } else {
            kept[1] += handed_on * first;
        }
        state[i] = kept[0] + reach * u;
        state[i + 1] = kept[1] + (reach * A) * u;
        reach *= squared;
    }
    return coef[DRY] * u + coef[WET] * rest;
}
