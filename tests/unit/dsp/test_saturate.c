#include "dsp/math/saturate.h"
#include "tests/unit/dsp/analog_rig.h"

static double (*const curves[])(double) = {tanh, curve_hyperbolic, curve_parabolic};
static const char *const names[] = {SATURATOR_NAMES};

static float random_size(uint64_t *seed, double low, double high) {
    return (float)exp(random_between(seed, log(low), log(high)));
}

static float random_signed(uint64_t *seed, double low, double high) {
    const float size = random_size(seed, low, high);
    return random_below(seed, 2) ? size : -size;
}

START_TEST(curves_are_accurate_at_every_size) {
    uint64_t seed = 1;
    double worst = 0, worst_slope = 0, peak = 0;
    for (int i = 0; i < 100000; i++) {
        const float x = i % 2 ? random_signed(&seed, 1e-12, 1e12) : random_signed(&seed, 0.1, 12);
        const vf y = vf_saturate(_i, vf_all(x));
        const double slope = (curves[_i](x + 1e-7) - curves[_i](x - 1e-7)) / 2e-7;
        worst = fmax(worst, fabs(y[0] / curves[_i](x) - 1));
        worst_slope = fmax(worst_slope, fabs(vf_saturate_slope(_i, vf_all(x), y)[0] - slope));
        peak = fmax(peak, fabsf(y[0]));
    }
    check_figure("curve", names[_i], to_db(worst), to_db(5e-7));
    ck_assert_double_lt(worst_slope, 2e-6);
    ck_assert_double_eq(peak, 1);
}

static double root_by_bisection(int curve, double open, double gain) {
    double below = 0, above = fabs(open) / fmin(1 + gain, 1);
    for (int i = 0; i < 60; i++) {
        const double middle = (below + above) / 2;
        *(middle + gain * curves[curve](middle) < fabs(open) ? &below : &above) = middle;
    }
    return copysign(below, open);
}

/* The gains are all that the ladders and the state-variable filter can have. */
START_TEST(loops_are_solved_to_a_part_in_100000) {
    uint64_t seed = 2;
    double worst = 0;
    for (int i = 0; i < 20000; i++) {
        const float gain =
            i % 2 ? random_size(&seed, 1e-4, 1e5) : (float)random_between(&seed, -0.5, 5);
        const float size = i % 3 ? random_signed(&seed, 0.05, 5) : random_signed(&seed, 1e-9, 1e3);
        const float open = size * (1 + gain);
        const struct saturation got =
            solve_saturator(_i, vf_all(open), vf_all(gain), vf_all(1 / (1 + gain)));
        const double root = root_by_bisection(_i, open, gain);
        worst = fmax(worst, fabs(got.out[0] / curves[_i](root) - 1));
        worst = fmax(worst, fabs((got.in[0] + (double)gain * got.out[0]) / open - 1));
    }
    check_figure("loop", names[_i], to_db(worst), to_db(1e-5));
}

Suite *test_suite(void) {
    Suite *suite = suite_create("saturate");
    TCase *tests = tcase_create("saturate");
    tcase_add_loop_test(tests, curves_are_accurate_at_every_size, 0, COUNT_OF(curves));
    tcase_add_loop_test(tests, loops_are_solved_to_a_part_in_100000, 0, COUNT_OF(curves));
    suite_add_tcase(suite, tests);
    return suite;
}
