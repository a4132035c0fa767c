/* The elementary sections (Smith, "Introduction to Digital Filters", appendix B), set by where
 * their roots lie:
 *
 *     y[n] = x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]
 *
 * A pair of poles of radius R and angle theta has a1 = -2R cos(theta) and a2 = R^2, and one real
 * pole has a1 = -R and a2 = 0. The zeros give b1 and b2 in the same way. So that it can move, it
 * runs as the state-variable section that dsp/kernel/section.h converts it to. */
#include "dsp/kernel/leap.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/precise_svf.h"

enum { POLES, POLE_RADIUS, POLE_FREQ, ZEROS, ZERO_RADIUS, ZERO_FREQ };

static const struct param_info params[] = {
    [POLES] = {PARAM_LINEAR("poles", NULL, 0, 2, 2), .kind = PARAM_INTEGER,
               .help = "None, one on the real axis, or a conjugate pair"},
    [POLE_RADIUS] = {PARAM_LINEAR("pole_radius", NULL, -0.9999f, 0.9999f, 0.98f),
                     .help = "The distance from the origin; below 0, on the Nyquist side",
                     .when = {{"poles", BIT(1) | BIT(2)}}},
    [POLE_FREQ] = {PARAM_FREQUENCY("pole_freq", 1000), .help = "The angle of a pair of poles",
                   .when = {{"poles", BIT(2)}}},
    [ZEROS] = {PARAM_LINEAR("zeros", NULL, 0, 2, 2), .kind = PARAM_INTEGER,
               .help = "None, one on the real axis, or a conjugate pair"},
    [ZERO_RADIUS] = {PARAM_LINEAR("zero_radius", NULL, -2, 2, 1),
                     .help = "The distance from the origin; 1 makes a full notch",
                     .when = {{"zeros", BIT(1) | BIT(2)}}},
    [ZERO_FREQ] = {PARAM_FREQUENCY("zero_freq", 1000), .help = "The angle of a pair of zeros",
                   .when = {{"zeros", BIT(2)}}},
};

INLINE struct quadratic roots_of(int count, vd radius, vd hz, double rate) {
    if (count == 2)
        return quadratic_of_pair(radius, vd_half_angle(hz, rate));
    return quadratic_of_root(count ? radius : vd_all(0));
}

static void design(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct block *block = context;
    const double rate = block->setup->rate;
    const struct quadratic poles =
        roots_of(block_choice(block, POLES), precise_read(at, POLE_RADIUS),
                 precise_read(at, POLE_FREQ), rate);
    const struct quadratic zeros =
        roots_of(block_choice(block, ZEROS), precise_read(at, ZERO_RADIUS),
                 precise_read(at, ZERO_FREQ), rate);
    levelled_design(section_from_z(zeros, poles), coef);
}

/* tan(pi f / rate) at the corner of a real pole. */
static float corner_of(float radius) {
    return (1 - radius) / (1 + radius);
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    if (jump.param == POLE_RADIUS && buffers[POLES].value > 0)
        return leap_of_octaves(jump, fabsf(log2f(corner_of(jump.to) / corner_of(jump.from))), 2);
    return jump.param == POLE_FREQ && buffers[POLES].value == 2 && leap_either_way(jump, 1);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return precise_needs(setup, TPT_STATES);
}

static unsigned process(void *state, const struct block *block) {
    const int meaning = 3 * block_choice(block, POLES) + block_choice(block, ZEROS);
    precise_run(
        (struct precise_recursion){LEVELLED_COEFS, TPT_STATES, meaning, design, levelled_tick},
        block, block, state);
    return 0;
}

DEFINE_UNIT(polezero) = {
    .name = "polezero",
    .help = "Up to two poles and two zeros, placed by hand in the z plane",
    .advice = "For learning the z plane by ear, and for shapes that no mode has. Zeros at radius 1 "
              "with poles just inside them make a notch, which is the default. Nothing scales the "
              "gain: poles near the unit circle with no zeros beside them gain 60 dB or more, so "
              "watch `sweepctl plot` and set `level`.",
    .params = params,
    .param_count = COUNT_OF(params),
    .runaway = 1e16f, /* the gain can reach 1e9 */
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
