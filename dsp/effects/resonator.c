/* The two-pole resonator in its several scalings (Smith, "Introduction to Digital Filters",
 * appendix B), and the allpass on the same poles. With R = exp(-pi * bandwidth / rate) and
 * theta = 2 pi * freq / rate:
 *
 *     y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - R^2 y[n-2]
 *
 *                 a1                        b
 *     peak        -(1 + R^2) cos(theta)     (1, 0, -1) (1 - R^2) / 2
 *     resonance   -2R cos(theta)            (1, 0, -R) (1 - R)
 *     power       -2R cos(theta)            (1, 0, -1) sqrt((1 - R^2) / 2)
 *     raw         -2R cos(theta)            (1, 0, 0)
 *     complex     -2R cos(theta)            (1, -R cos(theta), 0) 2 (1 - R)
 *     allpass     -(1 + R^2) cos(theta)     (R^2, a1, 1)
 *
 * So that it can move, it runs as the state-variable section that dsp/kernel/section.h converts it
 * to. The code below has each row as the three sums that the converter takes. */
#include <math.h>

#include "dsp/kernel/leap.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/precise_svf.h"

enum { FREQ, BANDWIDTH, MODEL };
enum { PEAK, RESONANCE, POWER, RAW, COMPLEX, ALLPASS };

static const char *const models[] = {"peak", "resonance", "power", "raw", "complex", "allpass"};

static const struct param_info params[] = {
    [FREQ] = {PARAM_FREQUENCY("freq", 1000), .help = "Where it rings"},
    [BANDWIDTH] = {PARAM_LOG("bandwidth", "Hz", 1, 10000, 100),
                   .help = "The width of the peak; it rings for 2.2 / bandwidth seconds"},
    [MODEL] = {PARAM_CHOICES("model", models), .help = "Where the zeros lie, and what gain holds"},
};

/* Retuned so that the peak, and not the poles' angle, is at the frequency. A wide, low peak has
 * real poles. */
INLINE struct quadratic retuned_poles(vd R, struct half_angle angle) {
    const vd sum = 2 * (1 + R * R);
    return (struct quadratic){sum * angle.sin * angle.sin, 2 * (1 - R * R),
                              sum * angle.cos * angle.cos};
}

INLINE struct quadratic zeros_of(int model, vd R, struct half_angle angle, struct quadratic poles) {
    const vd none = vd_all(0), gap = 1 - R;
    switch (model) {
    case PEAK:
        return (struct quadratic){none, poles.middle, none};
    case RESONANCE:
        return (struct quadratic){gap * gap, poles.middle, gap * gap};
    case POWER:
        return (struct quadratic){none, 2 * vd_sqrt(poles.middle), none};
    case RAW:
        return quadratic_of_root(none);
    case COMPLEX:
        return (struct quadratic){2 * gap * (gap + 2 * R * angle.sin * angle.sin), 4 * gap,
                                  2 * gap * (gap + 2 * R * angle.cos * angle.cos)};
    default:
        return (struct quadratic){poles.dc, -poles.middle, poles.nyquist};
    }
}

static void design(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct block *block = context;
    const double rate = block->setup->rate;
    const int model = block_choice(block, MODEL);
    const struct half_angle angle = vd_half_angle(precise_read(at, FREQ), rate);
    const vd R = vd_exp2(precise_read(at, BANDWIDTH) * (-PI * M_LOG2E / rate));
    const struct quadratic poles =
        model == PEAK || model == ALLPASS ? retuned_poles(R, angle) : quadratic_of_pair(R, angle);
    levelled_design(section_from_z(zeros_of(model, R, angle, poles), poles), coef);
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const float q = fmaxf(jump.from, jump.to) / buffers[BANDWIDTH].value;
    const bool boosts = buffers[MODEL].value == RAW || buffers[MODEL].value == POWER;
    return jump.param == FREQ && leap_either_way(jump, boosts ? 1 : leap_limit(q));
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return precise_needs(setup, TPT_STATES);
}

static unsigned process(void *state, const struct block *block) {
    precise_run((struct precise_recursion){LEVELLED_COEFS, TPT_STATES, block_choice(block, MODEL),
                                           design, levelled_tick},
                block, block, state);
    return 0;
}

DEFINE_UNIT(resonator) = {
    .name = "resonator",
    .help = "A two-pole peak whose width is set in hertz, for formants and ringing bodies",
    .advice = "`peak` has unit gain exactly at `freq`, and suits formants and sweeps. `resonance` "
              "and `complex` have about unit gain too, but let more bass through. `power` keeps "
              "noise equally loud at any width, so a narrow one boosts a tone. `raw` is not "
              "scaled at all: it gains 55 dB at the defaults and far more when low or narrow, so "
              "turn `level` down first. `allpass` turns only the phase, and at `mix = 0.5` cuts a "
              "notch.",
    .params = params,
    .param_count = COUNT_OF(params),
    .runaway = 1e16f, /* `raw` can gain 1e10 */
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
