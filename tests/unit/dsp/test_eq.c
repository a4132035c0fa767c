/* The equalizer, against the biquads of Bristow-Johnson's cookbook in double precision. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

enum { FRAMES = 3000, CHANNELS = 3 };

static void add_bell(double *signal, double hz, double db, double q) {
    const double w = 2 * M_PI * hz / 48000, alpha = sin(w) / (2 * q), a = pow(10, db / 40);
    double x1 = 0, x2 = 0, y1 = 0, y2 = 0;
    for (int i = 0; i < FRAMES; i++) {
        const double x = signal[i];
        signal[i] = ((1 + alpha * a) * x - 2 * cos(w) * (x1 - y1) + (1 - alpha * a) * x2 -
                     (1 - alpha / a) * y2) /
                    (1 + alpha / a);
        x2 = x1, x1 = x, y2 = y1, y1 = signal[i];
    }
}

/* A tiny modulation takes it off the pipeline, and onto the path for bands that move. */
START_TEST(any_number_of_bands_on_any_channels_are_their_biquads) {
    static const int counts[] = {0, 1, 2, 3, 5, 7, 10, 12, 13, 25, 64};
    static const char *const sets[] = {"", "channels = [\"FL\"];", "channels = [\"FR\", \"LFE\"];",
                                       ""};
    static const int blocks[] = {1, 5, 37, 256};
    static double wanted[CHANNELS][FRAMES];
    uint64_t seed = (uint64_t)_i;
    float *signals[CHANNELS];
    for (int c = 0; c < CHANNELS; c++) {
        signals[c] = signal_noise(FRAMES, (uint64_t)c, 0.25);
        for (int i = 0; i < FRAMES; i++)
            wanted[c][i] = signals[c][i] * pow(10, -6 / 20.0);
    }
    char bands[8192] = "";
    for (int b = 0, used = 0; b < counts[_i / 2]; b++) {
        const int hz = (int)(20 * exp2(random_between(&seed, 0, 10))),
                  db = random_below(&seed, 13) - 6;
        const int q = 1 + random_below(&seed, 6), set = random_below(&seed, COUNT_OF(sets));
        used += sprintf(bands + used, "b%d = { freq = %d; gain = %d; q = %d; %s };", b, hz, db, q,
                        sets[set]);
        for (int c = 0; c < CHANNELS; c++) {
            if (!*sets[set] || (set == 1) == (c == 0))
                add_bell(wanted[c], hz, db, q);
        }
    }
    struct rig rig = rig_chain(48000,
                               "channels = 3; modulators = { m = { type = \"lfo\"; }; };"
                               "effects = { fx = { type = \"eq\"; preamp = -6; bands = { %s };"
                               "mod = { preamp = { m = %s; }; }; }; };",
                               bands, _i % 2 ? "1e-9" : "0");
    rig.block = blocks[_i / 2 % COUNT_OF(blocks)];
    rig_run_channels(&rig, (const float *const *)signals, signals, FRAMES);
    for (int c = 0; c < CHANNELS; c++) {
        double worst = 0;
        for (int i = 0; i < FRAMES; i++)
            worst = fmax(worst, fabs(signals[c][i] - wanted[c][i]));
        check_figure("null", "eq", to_db(worst), -100);
        free(signals[c]);
    }
    rig_close(&rig);
}

START_TEST(a_band_is_an_svf_in_every_mode_still_and_swept) {
    static const char *const lfo =
        "modulators = { m = { type = \"lfo\"; rate = 90; stereo = 90; }; };";
    for (int swept = 0; swept < 2; swept++) {
        struct rig rigs[] = {
            rig_chain(48000,
                      "%s effects = { fx = { type = \"svf\"; mode = %d; cutoff = 900; q = 3; gain "
                      "= 5; morph = 0.3;"
                      "mod = { cutoff = { m = %d; }; }; }; };",
                      lfo, _i, swept),
            rig_chain(48000,
                      "%s effects = { fx = { type = \"eq\"; bands = { a = {}; b = { mode = %d; "
                      "freq = 900; q = 3;"
                      "gain = 5; morph = 0.3; mod = { freq = { m = %d; }; }; }; }; }; };",
                      lfo, _i, swept)};
        float *in = signal_noise(FRAMES, 1, 0.25),
              *outs[] = {signal_silence(FRAMES), signal_silence(FRAMES)};
        for (int i = 0; i < 2; i++) {
            rig_run_channels(&rigs[i], (const float *[]){NULL, in}, (float *[]){NULL, outs[i]},
                             FRAMES);
            rig_close(&rigs[i]);
        }
        ck_assert_double_lt(signal_difference_db(outs[0], outs[1], FRAMES), -110);
        free(in);
        free(outs[0]);
        free(outs[1]);
    }
}

START_TEST(a_band_moves_without_a_click) {
    static const char *const paths[] = {"fx/b/gain", "fx/b/freq", "fx/b/mode", "fx/preamp"};
    static const double values[] = {-12, 3000, 1, -9};
    struct rig rig = rig_effect(
        48000, "type = \"eq\"; bands = { a = { gain = 2; }; b = { freq = 250; gain = 3; }; };");
    check_figure(paths[_i], "eq", rig_click_of_set(&rig, paths[_i], values[_i]), -66);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("eq");
    TCase *tests = tcase_create("eq");
    tcase_add_loop_test(tests, any_number_of_bands_on_any_channels_are_their_biquads, 0, 22);
    tcase_add_loop_test(tests, a_band_is_an_svf_in_every_mode_still_and_swept, 0, 12);
    tcase_add_loop_test(tests, a_band_moves_without_a_click, 0, 4);
    suite_add_tcase(suite, tests);
    return suite;
}
