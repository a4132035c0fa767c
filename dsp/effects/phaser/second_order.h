/* The row of loop.h on two-pole allpasses (Zavalishin, "The Art of VA Filter Design", section 5.3).
 * Each is a section of dsp/kernel/svf.h, with w_{i-1} as its x:
 *
 *     w_i = w_{i-1} - 4R bp
 *
 * So A = 1 - 4Rg / (1 + 2Rg + g^2). It runs in double precision, since twelve sharp sections under
 * feedback need their tuning to be finer than a float's. */
#pragma once

#include "dsp/effects/phaser/loop.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/precise_svf.h"

/* THROUGH is A, and `rest` is S. */
enum { THROUGH = ALLPASS, SECTION = LOOP_COEFS, SECOND_ORDER_COEFS = SECTION + SECTION_COEFS };

INLINE vd tick_second(const void *context, const vd *coef, vd *state, vd x) {
    const int stages = ((const struct phaser *)context)->stages;
    vd rest = vd_all(0);
    for (int i = 0; i < stages; i += 2)
        rest = tpt_wet(coef + SECTION, (vd[]){state[i], state[i + 1]}, vd_all(0)) +
               coef[THROUGH] * rest;
    const vd u = vd_max(vd_min(coef[INPUT] * x + coef[LOOP] * rest, vd_all(MODEL_HEADROOM)),
                        vd_all(-MODEL_HEADROOM));
    vd w = u;
    for (int i = 0; i < stages; i += 2)
        w = tpt_tick(coef + SECTION, state + i, w);
    return coef[DRY] * u + coef[WET] * rest;
}

static void design_second(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct phaser *phaser = context;
    const vd damping = 1 / precise_read(at, Q), one = vd_all(1);
    tpt_design(section_over(vd_prewarp(precise_read(at, CENTRE), phaser->rate), damping, one,
                            -damping, one),
               coef + SECTION);
    coef[THROUGH] = 1 - damping * coef[SECTION + TPT_CROSS];
    vd row = one;
    for (int i = 0; i < phaser->stages; i += 2)
        row *= coef[THROUGH];
    const vd k = precise_read(at, FEEDBACK), b = precise_read(at, BLEND);
    coef[INPUT] = 1 / (1 - k * row);
    coef[LOOP] = k * coef[INPUT];
    coef[WET] = (double)phaser->sign * b;
    coef[DRY] = (1 - b) + coef[WET] * row;
}
