/* The two-pole multimode filter of Muqaddas, "Fast Modulation of Filter Parameters", section 2.
 * With R the resonance, x + jy = exp(2 pi j cutoff / rate), c = 100 R^3 + 1 and Rc = c / (c + y):
 *
 *     out[t] = b0 in[t] + b1 in[t-1] + b2 in[t-2] + 2 Rc x out[t-1] - Rc^2 out[t-2]
 *
 *     lowpass    b = (1, 2, 1) (1 - 2 Rc x + Rc^2) / 4
 *     highpass   b = (1, -2, 1) (1 + 2 Rc x + Rc^2) / 4
 *     bandpass   b = (1, 0, -1) (1 - Rc^2) / 2
 *
 * That form explodes under fast modulation. So dsp/kernel/section.h converts it, and it runs on the
 * complex one-pole sections of dsp/kernel/cps.h. */
#include "dsp/kernel/cps.h"
#include "dsp/kernel/leap.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/loudness/loudness.h"

enum { CUTOFF, RESONANCE, MODE, AUTO_GAIN };
enum { LOWPASS, HIGHPASS, BANDPASS };

static const char *const modes[] = {"lowpass", "highpass", "bandpass"};

static const struct param_info params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000), .help = "The frequency of the poles"},
    [RESONANCE] = {PARAM_LINEAR("resonance", NULL, 0, 1, 0),
                   .help = "From no peak to one of about 34 dB"},
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "The shape of the response"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as resonance changes")},
};

static void design(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct block *block = context;
    const struct half_angle angle = vd_half_angle(precise_read(at, CUTOFF), block->setup->rate);
    const vd R = precise_read(at, RESONANCE), c = 100 * R * R * R + 1;
    const vd y = 2 * angle.sin * angle.cos, Rc = c / (c + y);
    const struct quadratic poles = quadratic_of_pair(Rc, angle);

    /* Each mode's zeros and gain come to one of the poles' own three terms. */
    const int mode = block_choice(block, MODE);
    const vd none = vd_all(0);
    const struct quadratic zeros = {mode == LOWPASS ? poles.dc : none,
                                    mode == BANDPASS ? poles.middle : none,
                                    mode == HIGHPASS ? poles.nyquist : none};
    cps_design(section_from_z(zeros, poles), coef);
}

INLINE vd tick(const void *context, const vd *coef, vd *state, vd in) {
    (void)context;
    return cps_tick(coef, state, in);
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const float R = buffers[RESONANCE].value;
    return jump.param == CUTOFF && leap_either_way(jump, leap_limit(50 * R * R * R + 0.5f));
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return precise_needs(setup, CPS_STATES);
}

static unsigned process(void *state, const struct block *block) {
    precise_run((struct precise_recursion){SECTION_COEFS, CPS_STATES, 0, design, tick}, block,
                block, state);
    return 0;
}

DEFINE_UNIT(cps) = {
    .name = "cps",
    .help = "A resonant two-pole filter designed in the z plane, on complex one-pole sections",
    .advice = "It does the job of a linear `svf`, at more cost, and differs from it when a high "
              "cutoff is modulated at audio rate: try both for filter FM. `resonance` is gentle up "
              "to 0.2 and rings from 0.5 on. It never oscillates.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &cps_loudness,
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
