/* The drive effect, and through it the oversampler. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000 };

static const char *const shapes[] = {"tanh", "hyperbolic", "parabolic"};
static double (*const curves[])(double) = {tanh, curve_hyperbolic, curve_parabolic};

START_TEST(each_shape_is_its_curve) {
    enum { FRAMES = 1000 };
    struct rig rig = rig_effect(
        RATE, "type = \"drive\"; shape = \"%s\"; drive = 20; oversample = 1;", shapes[_i]);
    float *signal = signal_noise(FRAMES, 1, 1), wanted[FRAMES];
    for (int i = 0; i < FRAMES; i++)
        wanted[i] = (float)curves[_i](10.0 * signal[i]);
    rig_run(&rig, signal, signal, FRAMES);
    ck_assert_double_lt(signal_difference_db(signal, wanted, FRAMES), -120);
    free(signal);
    rig_close(&rig);
}

static double complex flat(const void *context, double hz, double rate) {
    (void)context, (void)hz, (void)rate;
    return 1;
}

START_TEST(the_round_trip_is_a_whole_delay_and_no_more) {
    static const int delays[] = {0, 29, 32, 33};
    check_oversampled_response("type = \"drive\";", 1 << _i, flat, NULL, 1000);
    struct rig rig = rig_effect(RATE, "type = \"drive\"; oversample = %d;", 1 << _i);
    float signal[1] = {0};
    rig_run(&rig, signal, signal, 1);
    ck_assert_int_eq(chain_report(rig.chain).latency, delays[_i]);
    rig_close(&rig);
}

START_TEST(a_mix_does_not_comb) {
    check_oversampled_response("type = \"drive\"; mix = 0.5;", 1 << _i, flat, NULL, 1000);
}

/* A faint tone's third harmonic is a^3 / 12 strong, and its others are negligible. */
START_TEST(what_would_fold_back_is_84_db_down) {
    enum { FRAMES = 4800, SETTLE = 200 };
    const double amplitude = 0.5;
    double worst = 0;
    for (int tone = 9340; tone < 13000; tone += 310) {
        struct rig rig =
            rig_effect(RATE, "type = \"drive\"; oversample = 8; oversample_phase = \"%s\";",
                       _i ? "minimum" : "linear");
        float *signal = signal_sine(SETTLE + FRAMES, tone, RATE, amplitude);
        rig_run(&rig, signal, signal, SETTLE + FRAMES);
        const double complex alias =
            signal_spectrum(signal + SETTLE, FRAMES, RATE - 3 * tone, RATE);
        worst = fmax(worst, cabs(alias) * 2 / FRAMES);
        free(signal);
        rig_close(&rig);
    }
    /* Two leaks land there: the third harmonic (a^3 / 12) on the way down, and the tone's image on
     * the way up, mixed with its second harmonic (a^3 / 4). */
    check_figure("stopband", "drive", to_db(worst / (pow(amplitude, 3) / 3)), -84);
}

START_TEST(shapes_switch_without_a_click) {
    check_switches("type = \"drive\"; drive = 6;", "shape", COUNT_OF(shapes));
}

START_TEST(blocks_do_not_matter) {
    enum { FRAMES = 700 };
    static const int blocks[] = {8192, 1, 37};
    float *signals[COUNT_OF(blocks)];
    for (int b = 0; b < COUNT_OF(blocks); b++) {
        struct rig rig = rig_effect(RATE, "type = \"drive\"; oversample = %d;", 1 << _i);
        rig.block = blocks[b];
        rig_set(&rig, "fx/drive", 30, 9);
        signals[b] = signal_noise(FRAMES, 1, 0.5);
        rig_run(&rig, signals[b], signals[b], FRAMES);
        ck_assert_double_lt(signal_difference_db(signals[b], signals[0], FRAMES), -100);
        rig_close(&rig);
    }
    for (int b = 0; b < COUNT_OF(blocks); b++)
        free(signals[b]);
}

START_TEST(a_bad_factor_is_refused) {
    static const char *const values[] = {"3", "0", "16", "2.5", "-2", "\"4\"", "true", "[2]"};
    for (int i = 0; i < COUNT_OF(values); i++) {
        const char *errors =
            rig_errors("effects = { fx = { type = \"drive\"; oversample = %s; }; };", values[i]);
        ck_assert_msg(strstr(errors, "1, 2, 4 or 8"), "%s gave \"%s\"", values[i], errors);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("drive");
    TCase *tests = tcase_create("drive");
    tcase_add_loop_test(tests, each_shape_is_its_curve, 0, COUNT_OF(shapes));
    tcase_add_loop_test(tests, the_round_trip_is_a_whole_delay_and_no_more, 0, 4);
    tcase_add_loop_test(tests, a_mix_does_not_comb, 1, 4);
    tcase_add_loop_test(tests, what_would_fold_back_is_84_db_down, 0, 2);
    tcase_add_test(tests, shapes_switch_without_a_click);
    tcase_add_loop_test(tests, blocks_do_not_matter, 0, 4);
    tcase_add_test(tests, a_bad_factor_is_refused);
    suite_add_tcase(suite, tests);
    return suite;
}
