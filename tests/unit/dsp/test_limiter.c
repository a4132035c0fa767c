/* The limiter's gain. tests/integration/test_limiter.py resamples its output. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

#define LIMITER "type = \"limiter\";"
#define THRESHOLD 0.8912509 /* the default */
enum { RATE = 48000, LATENCY = 144 };

static const double rates[] = {8000, 44100, 48000, 96000, 192000, 384000};

/* With a raised cosine at its start, so that its true peak is its amplitude. */
static float *faded_tone(int frames, double turns, double phase, double amplitude) {
    float *x = signal_silence(frames);
    for (int i = 0; i < frames; i++)
        x[i] = (float)(amplitude * sin(2 * M_PI * turns * i + phase) *
                       (0.5 - 0.5 * cos(M_PI * fmin(i / 1000.0, 1))));
    return x;
}

static bool is_delayed(const float *y, const float *x, int latency, int from, int frames) {
    return signal_difference_db(y + from + latency, x + from, frames - from - latency) == -INFINITY;
}

START_TEST(a_tone_just_below_the_threshold_is_only_delayed_and_one_above_is_held) {
    enum { FRAMES = 12000 };
    uint64_t seed = (uint64_t)_i;
    const double rate = rates[_i % COUNT_OF(rates)], lookahead = random_between(&seed, 1, 20);
    const double threshold = random_between(&seed, -60, 12), phase = random_between(&seed, 0, 7);
    const double turns = _i < 6 ? 0.25 : _i < 12 ? 20000 / 44100.0 : random_between(&seed, 0, 0.45);
    for (int over = 0; over < 2; over++) {
        struct rig rig =
            rig_effect(rate, LIMITER "lookahead = %f; threshold = %f;", lookahead, threshold);
        float *x = faded_tone(FRAMES, turns, phase, pow(10, (threshold + (over ? 6 : -0.1)) / 20));
        float *y = signal_silence(FRAMES);
        rig_run(&rig, x, y, FRAMES);
        const int latency = chain_report(rig.chain).latency, at = FRAMES - 1000;
        ck_assert_int_eq(latency, (int)fmax(round(lookahead * rate / 1000), 96));
        if (over)
            ck_assert_double_eq_tol(
                to_db(signal_peak(y + at, 1000) / signal_peak(x + at - latency, 1000)), -6, 0.2);
        else
            ck_assert(is_delayed(y, x, latency, 0, FRAMES) && signal_peak(y, latency) == 0);
        free(x);
        free(y);
        rig_close(&rig);
    }
}

START_TEST(after_any_peak_it_comes_back_to_the_very_samples) {
    static const float peaks[] = {1.2f, 30, 1e5f, 1e11f, 1e30f, 3e38f, INFINITY, NAN};
    enum { FRAMES = RATE, AT = 3000 };
    struct rig rig = rig_effect(RATE, LIMITER);
    float *x = faded_tone(FRAMES, 0.01, 0, 0.8), *y = signal_silence(FRAMES);
    x[AT] = x[AT + 1] = x[AT + 3] = peaks[_i];
    rig_run(&rig, x, y, FRAMES);
    ck_assert_double_le(signal_peak(y, FRAMES), THRESHOLD * 1.0001);
    ck_assert(is_delayed(y, x, LATENCY, AT + RATE * 6 / 10, FRAMES));
    free(x);
    free(y);
    rig_close(&rig);
}

/* The second channel carries a constant, and so shows the gain that the first one causes. */
START_TEST(the_channels_share_a_gain_that_holds_and_then_returns_at_the_release) {
    enum { FRAMES = RATE, AT = 2000, END = 6000 };
    const double release = _i ? 150 : 20;
    struct rig rig = rig_chain(RATE, "effects = { fx = { " LIMITER "release = %f; }; };", release);
    float *y[] = {faded_tone(FRAMES, 1 / 48.0, 0, 10 * THRESHOLD), signal_silence(FRAMES)};
    for (int i = 0; i < FRAMES; i++) {
        y[0][i] *= (float)fmax(0, fmin(1, fmin(i - AT, END + 100 - i) / 200.0));
        y[1][i] = 0.125f;
    }
    rig_run_channels(&rig, (const float *const *)y, y, FRAMES);
    const float *gain = y[1] + LATENCY;
    ck_assert_double_eq(8 * gain[AT - LATENCY], 1);
    ck_assert_double_eq_tol(8 * gain[(AT + END) / 2], 0.1, 1e-3);
    ck_assert_double_eq_tol(8 * gain[END + 22 * RATE / 1000], 0.1, 1e-3);
    const int early = END + 35 * RATE / 1000, late = early + (int)(release * RATE / 1000);
    ck_assert_double_eq_tol((1 - 8 * gain[late]) / (1 - 8 * gain[early]), exp(-1), 0.015);
    free(y[0]);
    free(y[1]);
    rig_close(&rig);
}

START_TEST(a_low_tone_is_not_distorted) {
    enum { FRAMES = RATE / 2 };
    const double hz = (double[]){20, 26, 40, 100}[_i];
    struct rig rig = rig_effect(RATE, LIMITER);
    float *y = signal_sine(2 * FRAMES, hz, RATE, 4);
    rig_run(&rig, y, y, 2 * FRAMES);
    const double complex tone = 2 * signal_spectrum(y + FRAMES, FRAMES, hz, RATE) / FRAMES;
    for (int i = 0; i < FRAMES; i++)
        y[FRAMES + i] -= (float)creal(tone * cexp(2 * M_PI * I * hz * i / RATE));
    ck_assert_double_eq_tol(to_db(cabs(tone)), -1, 0.05);
    check_figure("distortion", "limiter", to_db(signal_peak(y + FRAMES, FRAMES)), -100);
    free(y);
    rig_close(&rig);
}

START_TEST(no_jump_clicks) {
    static const struct {
        const char *keys, *path;
        double to;
    } jumps[] = {{"", "fx/threshold", -20},
                 {"threshold = 12;", "fx/threshold", -60},
                 {"threshold = -60;", "fx/threshold", 12},
                 {"threshold = -60; release = 1;", "fx/threshold", 12},
                 {"threshold = -7; release = 1;", "fx/threshold", -30},
                 {"threshold = -20;", "fx/release", 1},
                 {"threshold = -20; release = 1;", "fx/release", 2000},
                 {"threshold = -20;", "fx/bypass", 1},
                 {"threshold = -20; bypass = true;", "fx/bypass", 0},
                 {"", "fx/bypass", 1},
                 {"bypass = true;", "fx/bypass", 0},
                 {"bypass = true; lookahead = 17.5;", "fx/bypass", 0}};
    struct rig rig = rig_effect(RATE, LIMITER "%s", jumps[_i].keys);
    check_figure(jumps[_i].path, jumps[_i].keys,
                 rig_click_of_set(&rig, jumps[_i].path, jumps[_i].to), -66);
    rig_close(&rig);
}

START_TEST(mix_does_not_comb) {
    enum { FRAMES = 4000 };
    struct rig rig = rig_effect(RATE, LIMITER "mix = 0.5;");
    float *x = signal_noise(FRAMES, 1, 0.3), *y = signal_silence(FRAMES);
    rig_run(&rig, x, y, FRAMES);
    ck_assert_double_lt(signal_difference_db(x, y + LATENCY, FRAMES - LATENCY), -130);
    free(x);
    free(y);
    rig_close(&rig);
}

/* The level leaps between far below the threshold and far above, so the detector stops and starts
 * at other frames for each block size. */
START_TEST(skipping_the_detector_changes_no_sample) {
    enum { FRAMES = 40000 };
    float *y[3];
    for (int take = 0; take < 3; take++) {
        uint64_t seed = (uint64_t)_i;
        struct rig rig = rig_effect(rates[_i % 4], LIMITER "release = 2; lookahead = %f;",
                                    random_between(&seed, 1, 20));
        rig.block = (int[]){256, 37, 1}[take];
        y[take] = signal_noise(FRAMES, seed, 1);
        float level = 0;
        for (int i = 0; i < FRAMES; i++) {
            if (random_below(&seed, level > 0.2f ? 100 : 2000) == 0)
                level = (float)exp(random_between(&seed, -4, 2));
            y[take][i] *= level;
        }
        rig_run(&rig, y[take], y[take], FRAMES);
        ck_assert_double_le(signal_peak(y[take], FRAMES), THRESHOLD * 1.0001);
        ck_assert(signal_difference_db(y[0], y[take], FRAMES) == -INFINITY);
        rig_close(&rig);
    }
    for (int take = 0; take < 3; take++)
        free(y[take]);
}

START_TEST(a_reset_clears_little_even_of_the_largest_state) {
    struct plan *plan = rig_plan("effects = { fx = { " LIMITER "lookahead = 20; }; };");
    const struct unit_plan *unit = plan->chains[0].plan.units;
    const struct unit_setup setup = {DSP_MAX_RATE, DSP_MAX_CHANNELS, .data = unit->data};
    const size_t size = unit->type->needs(&setup).state;
    char *state = malloc(size);
    ck_assert(state);
    memset(state, 1, size);
    unit->type->reset(state, &setup);
    size_t cleared = 0;
    for (size_t i = 0; i < size; i++)
        cleared += state[i] != 1;
    ck_assert(cleared > 0 && cleared <= UNIT_SMALL_STATE && size > UNIT_SMALL_STATE);
    free(state);
    plan_free(plan);
}

START_TEST(a_bad_lookahead_is_named) {
    static const char *const values[] = {"0.9", "20.1", "-3", "\"long\"", "true", "[3]"};
    ck_assert_ptr_nonnull(
        strstr(rig_errors("effects = { fx = { " LIMITER "lookahead = %s; }; };", values[_i]),
               "fx: lookahead must be a number from 1 to 20 ms"));
}

Suite *test_suite(void) {
    Suite *suite = suite_create("limiter");
    TCase *tests = tcase_create("limiter");
    tcase_add_loop_test(
        tests, a_tone_just_below_the_threshold_is_only_delayed_and_one_above_is_held, 0, 36);
    tcase_add_loop_test(tests, after_any_peak_it_comes_back_to_the_very_samples, 0, 8);
    tcase_add_loop_test(tests, the_channels_share_a_gain_that_holds_and_then_returns_at_the_release,
                        0, 2);
    tcase_add_loop_test(tests, a_low_tone_is_not_distorted, 0, 4);
    tcase_add_loop_test(tests, no_jump_clicks, 0, 12);
    tcase_add_test(tests, mix_does_not_comb);
    tcase_add_loop_test(tests, skipping_the_detector_changes_no_sample, 0, 8);
    tcase_add_test(tests, a_reset_clears_little_even_of_the_largest_state);
    tcase_add_loop_test(tests, a_bad_lookahead_is_named, 0, 6);
    suite_add_tcase(suite, tests);
    return suite;
}
