/* The DC blocker with unit gain at Nyquist (Smith, "Introduction to Digital Filters", appendix B):
 *
 *     y[n] = (1 + R) / 2 * (x[n] - x[n-1]) + R y[n-1]
 *
 * With g = tan(pi * cutoff / rate) and R = (1 - g) / (1 + g), that is the trapezoidal highpass of
 * onepole.c, which is the form that runs. It is in double precision: in float, the state would
 * stall short of the offset and leave some of it in. */
#include "dsp/kernel/precise_lanes.h"

/* The one coefficient is G = g / (1 + g). */
INLINE vd tick(const void *context, const vd *G, vd *s, vd x) {
    (void)context;
    const vd gap = x - *s, v = *G * gap;
    *s += 2 * v;
    return gap - v;
}

enum { CUTOFF };

static const struct param_info params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 10), .help = "Where the response is 3 dB down"},
};

static void design(const void *context, const struct precise_cursor *at, vd *G) {
    const struct unit_setup *setup = context;
    const struct half_angle angle = vd_half_angle(precise_read(at, CUTOFF), setup->rate);
    *G = angle.sin / (angle.sin + angle.cos);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return precise_needs(setup, 1);
}

static unsigned process(void *state, const struct block *block) {
    precise_run((struct precise_recursion){1, 1, 0, design, tick}, block->setup, block, state);
    return 0;
}

DEFINE_UNIT(dcblock) = {
    .name = "dcblock",
    .help = "Removes a constant offset from the signal",
    .advice = "Put it after a cheap microphone input, or ahead of anything driven hard, where an "
              "offset would make the distortion lopsided. At 10 Hz it takes 0.3 dB from a bass "
              "guitar's lowest note. For rumble, use a `cascade` highpass.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
