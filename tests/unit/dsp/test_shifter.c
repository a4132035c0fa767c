/* The shifter against single-sideband theory. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

static const double rates[] = {44100, 48000, 96000, 192000, 8000, 22050, 384000};

/* A tone's complex amplitude, under a Hann window. */
static double complex tone_in(const float *signal, int frames, double hz, double rate) {
    float *windowed = signal_silence(frames);
    for (int i = 0; i < frames; i++)
        windowed[i] = (float)(signal[i] * (1 - cos(2 * M_PI * i / frames)));
    const double complex sum = signal_spectrum(windowed, frames, hz, rate);
    free(windowed);
    return 2 * sum / frames;
}

/* A carrier at rest gives I on one channel and -Q on the next; the sidebands are I +- jQ. */
START_TEST(the_other_sideband_is_far_down_over_the_whole_band) {
    const double rate = rates[_i], top = fmin(20000, 0.455 * rate);
    const int frames = (int)(0.6 * rate);
    struct rig rig = rig_chain(rate, "effects = { fx = { type = \"shifter\"; stereo = 90; }; };");
    float *y[] = {signal_silence(frames), signal_silence(frames)};
    y[0][0] = y[1][0] = 0.5f;
    rig_run_channels(&rig, (const float *const *)y, y, frames);
    double worst = 0;
    for (int step = 0; step <= 100; step++) {
        const double hz = 20 * pow(top / 20, step / 100.0);
        const double complex i = signal_spectrum(y[0], frames, hz, rate),
                             q = -signal_spectrum(y[1], frames, hz, rate);
        ck_assert_double_eq_tol(cabs(i + I * q), 1, 1e-3);
        worst = fmax(worst, cabs(i - I * q));
    }
    check_figure("other sideband", "shifter", to_db(worst), -60);
    free(y[0]);
    free(y[1]);
    rig_close(&rig);
}

START_TEST(a_tone_moves_by_the_shift) {
    uint64_t seed = (uint64_t)_i;
    const double rate = rates[_i % 4], hz = _i < 4 ? 40 : _i < 8 ? 18000 : 500.0 * _i;
    const double shift = (_i % 3 ? 1 : -1) * round(random_between(&seed, 100, 2000));
    const int frames = (int)(rate / 4);
    struct rig rig = rig_effect(rate, "type = \"shifter\"; shift = %f;", shift);
    float *y = signal_sine(2 * frames, hz, rate, 1);
    rig_run(&rig, y, y, 2 * frames);
    ck_assert_double_eq_tol(cabs(tone_in(y + frames, frames, hz + shift, rate)), 1, 1e-3);
    check_figure("other sideband of a tone", "shifter",
                 to_db(cabs(tone_in(y + frames, frames, hz - shift, rate))), -59);
    ck_assert_double_lt(to_db(cabs(tone_in(y + frames, frames, hz, rate))), -80);
    free(y);
    rig_close(&rig);
}

START_TEST(each_turn_of_the_feedback_shifts_again) {
    enum { RATE = 48000, FRAMES = RATE / 4 };
    struct rig rig = rig_effect(RATE, "type = \"shifter\"; shift = 200; feedback = -0.6;");
    float *y = signal_sine(2 * FRAMES, 1000, RATE, 1);
    rig_run(&rig, y, y, 2 * FRAMES);
    for (int turn = 0; turn < 6; turn++)
        ck_assert_double_eq_tol(cabs(tone_in(y + FRAMES, FRAMES, 1200 + 200 * turn, RATE)),
                                pow(0.6, turn), 2e-3);
    free(y);
    rig_close(&rig);
}

START_TEST(each_channel_leads_the_last_and_none_drifts) {
    enum { RATE = 8000, FRAMES = RATE / 2, CHANNELS = 11, SECONDS = 60 };
    struct rig rig = rig_chain(RATE,
                               "channels = %d; effects = { fx = { type = \"shifter\";"
                               "shift = -301; stereo = 50; }; };",
                               CHANNELS);
    double complex first = 0;
    for (int take = 0; take < 2; take++) {
        float *y[CHANNELS];
        for (int c = 0; c < CHANNELS; c++)
            y[c] = signal_sine(2 * FRAMES, 1000, RATE, 0.5);
        rig_run_channels(&rig, (const float *const *)y, y, 2 * FRAMES);
        if (take == 0) {
            first = tone_in(y[0] + FRAMES, FRAMES, 699, RATE);
            rig_run(&rig, NULL, NULL, SECONDS * RATE);
        }
        for (int c = 0; c < CHANNELS; c++) {
            const double complex ratio = tone_in(y[c] + FRAMES, FRAMES, 699, RATE) / first;
            ck_assert_double_lt(cabs(ratio - cexp(I * c * 50 * M_PI / 180)), 1e-4);
            free(y[c]);
        }
    }
    rig_close(&rig);
}

/* The channels hold the carrier at every eighth of a turn, where DC and Nyquist gain the most. */
START_TEST(the_loop_dies_away_at_full_feedback) {
    static const double shifts[] = {0, 0.3, -4, 15, -60, 4000};
    const double rate = _i % 3 == 0 ? 8000 : _i % 3 == 1 ? 22050 : 48000;
    struct rig rig = rig_chain(rate,
                               "channels = 8; ceiling = 120; effects = { fx = { type = \"shifter\";"
                               "shift = %f; stereo = 45; feedback = %f; }; };",
                               shifts[_i / 3], _i % 2 ? 0.95 : -0.95);
    float *noise = signal_noise(4000, (uint64_t)_i, 0.1);
    rig_run(&rig, noise, NULL, 4000);
    rig_run(&rig, NULL, NULL, (int)(6 * rate));
    ck_assert_double_lt(chain_report(rig.chain).peak_out, 2);
    rig_run(&rig, NULL, NULL, (int)(rate / 4));
    ck_assert_double_lt(chain_report(rig.chain).peak_out, 1e-3);
    free(noise);
    rig_close(&rig);
}

static double click(const char *name, double from, double to, double shift) {
    char path[32];
    snprintf(path, sizeof path, "fx/%s", name);
    struct rig rig = rig_effect(48000, "type = \"shifter\"; shift = %f; feedback = 0.8;", shift);
    rig_set(&rig, path, from, 0);
    const double figure = rig_click_of_set(&rig, path, to);
    rig_close(&rig);
    return figure;
}

/* A shifted tone is no longer the one that the figure cancels, so it has a figure of its own. */
START_TEST(a_jump_under_feedback_does_not_click) {
    static const struct {
        const char *name;
        double from, to, shift;
    } jumps[] = {{"shift", 0, 1},           {"shift", 2, -2},           {"shift", 0, 30},
                 {"shift", 0, -100},        {"shift", 0, 1000},         {"shift", 10, -10},
                 {"shift", 700, 0},         {"feedback", 0.8, -0.8, 0}, {"feedback", 0, 0.95, 0},
                 {"feedback", 0.8, 0, 0.5}, {"bypass", 0, 1, 0.5},      {"bypass", 1, 0, 0.5}};
    const char *name = jumps[_i].name;
    const double from = jumps[_i].from, to = jumps[_i].to, shift = jumps[_i].shift;
    const double steady = fmax(click(name, from, from, shift), click(name, to, to, shift));
    check_figure(name, "shifter", click(name, from, to, shift), fmax(-66, steady + 0.5));
}

/* With a wide shift the feedback spreads the tone into a chord, and the figure is that chord's
 * crest. A jump stirs its phases, so the bound is the figure with all of them in line. */
START_TEST(a_wide_jump_adds_nothing_to_its_chord) {
    static const double jumps[][2] = {{0, 5000}, {-5000, 5000}, {5000, 0}, {-300, 300}};
    const double from = jumps[_i][0], to = jumps[_i][1], w = 2 * M_PI / 48000;
    double in_line = 0;
    for (int turn = 0; turn < 100; turn++)
        in_line +=
            pow(0.8, turn) * fabs(cos(w * (200 + fmax(from, to) * (turn + 1))) - cos(w * 200));
    check_figure("wide shift", "shifter", click("shift", from, to, 0), to_db(in_line));
}

/* A click is wide, and that chord has faded by 100 dB at 15 kHz. The sixteenth difference passes
 * Nyquist whole, and takes 8 kHz down by 96 dB. */
START_TEST(a_jump_leaves_nothing_above_its_chord) {
    enum { RATE = 48000, FRAMES = RATE / 2, AT = FRAMES / 2, ORDER = 16 };
    uint64_t seed = (uint64_t)_i;
    struct rig rig = rig_effect(RATE, "type = \"shifter\"; shift = %f; feedback = 0.8;",
                                random_between(&seed, -300, 300));
    float *y = signal_sine(FRAMES, 200, RATE, 0.5);
    rig_run(&rig, y, y, AT);
    rig_set(&rig, "fx/shift", random_between(&seed, -300, 300), 20);
    rig_run(&rig, y + AT, y + AT, FRAMES - AT);
    for (int pass = 0; pass < ORDER; pass++) {
        for (int i = FRAMES - 1; i > 0; i--)
            y[i] = (y[i] - y[i - 1]) / 2;
    }
    check_figure("above the chord", "shifter", to_db(signal_peak(y + AT, FRAMES - AT)), -90);
    free(y);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("shifter");
    TCase *tests = tcase_create("shifter");
    tcase_add_loop_test(tests, the_other_sideband_is_far_down_over_the_whole_band, 0,
                        COUNT_OF(rates));
    tcase_add_loop_test(tests, a_tone_moves_by_the_shift, 0, 16);
    tcase_add_test(tests, each_turn_of_the_feedback_shifts_again);
    tcase_add_test(tests, each_channel_leads_the_last_and_none_drifts);
    tcase_add_loop_test(tests, the_loop_dies_away_at_full_feedback, 0, 18);
    tcase_add_loop_test(tests, a_jump_under_feedback_does_not_click, 0, 12);
    tcase_add_loop_test(tests, a_wide_jump_adds_nothing_to_its_chord, 0, 4);
    tcase_add_loop_test(tests, a_jump_leaves_nothing_above_its_chord, 0, 8);
    suite_add_tcase(suite, tests);
    return suite;
}
