/* What the graph does around any effect, and the utilities that show it. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

#define LOWPASS(hz) "lp = { type = \"svf\"; cutoff = " #hz "; };"
#define LADDER "la = { type = \"ladder\"; cutoff = 2000; resonance = 0.3; };"
#define PHASER "ph = { type = \"phaser\"; feedback = 0.4; };"
#define FLANGER "fl = { type = \"flanger\"; delay = 9; depth = 0; feedback = 0.5; };"
#define ECHO "ec = { type = \"delay\"; time = 51.3; mix = 0.5; };"

/* One frame of each of two channels, through a chain with no memory. */
static void check_frame(const char *chain, double left, double right) {
    struct rig rig = rig_chain(48000, "%s", chain);
    float frame[] = {0.5f, 0.125f};
    rig_run_channels(&rig, (const float *[]){frame, frame + 1}, (float *[]){frame, frame + 1}, 1);
    ck_assert_msg(fabs(frame[0] - left) < 1e-6 && fabs(frame[1] - right) < 1e-6, "%s gave %f, %f",
                  chain, frame[0], frame[1]);
    rig_close(&rig);
}

START_TEST(mix_level_bypass_from_and_channels_do_their_arithmetic) {
#define GAIN(keys) "effects = { g = { type = \"gain\"; " keys " }; };"
    check_frame("", 0.5, 0.125);
    check_frame(GAIN("invert = true; mix = 0.25; level = -20;"), 0.025, 0.00625);
    check_frame(GAIN("invert = true; level = -20; bypass = true;"), 0.5, 0.125);
    check_frame(GAIN("level = -20; channels = [\"fr\"];"), 0.5, 0.0125);
    check_frame(GAIN("pan = 0.75;"), 0.125, 0.125);
    check_frame(GAIN("width = 0;"), 0.3125, 0.3125);
    check_frame(GAIN("width = 2; pan = -1;"), 0.6875, 0);
    check_frame("mix = 0.25; level = -20;" GAIN("invert = true;"), 0.025, 0.00625);
    check_frame("bypass = true; level = -20;" GAIN("invert = true;"), 0.5, 0.125);
    check_frame("effects = { a = { type = \"gain\"; level = -20; };"
                "b = { type = \"gain\"; from = \"input\"; level = -40; };"
                "c = { type = \"gain\"; from = [\"a\", \"b\", \"input\"]; }; };",
                0.555, 0.13875);
    check_frame("modulators = { m = { type = \"control\"; value = 1; }; };" GAIN(
                    "pan = 0.5; mod = { pan = { m = 2; }; };"),
                0, 0.125);
    check_frame("ceiling = -12.041199827;", 0.25, 0.125);
}

static double complex echo_response(const void *context, double hz, double rate) {
    const double pole = *(const double *)context ? exp(-2 * M_PI * 300 / rate) : 0;
    const double complex delay = cexp(-2 * M_PI * I * hz * 0.025);
    return delay / (1 - 0.6 * delay * (1 - pole) / (1 - pole * cexp(-2 * M_PI * I * hz / rate)));
}

START_TEST(a_delay_has_its_response) {
    const double damping = _i % 2;
    struct rig rig = rig_effect(48000, "type = \"delay\"; feedback = 0.6; damping = %g; %s",
                                damping, _i / 2 ? "sync = 0.05;" : "time = 25;");
    float *signal = signal_silence(48000);
    signal[0] = 1;
    rig_run(&rig, signal, signal, 48000);
    for (int hz = 7; hz < 24000; hz += 1 + hz / 3)
        ck_assert_double_lt(
            cabs(signal_spectrum(signal, 48000, hz, 48000) - echo_response(&damping, hz, 48000)),
            5e-4);
    free(signal);
    rig_close(&rig);
}

START_TEST(no_change_of_a_value_clicks) {
    static const struct {
        const char *effects, *path;
        double value;
    } moves[] = {
        {LOWPASS(100), "lp/cutoff", 8000},
        {LOWPASS(8000), "lp/cutoff", 100},
        {LOWPASS(8000), "lp/mode", 1},
        {LOWPASS(100), "lp/bypass", 1},
        {LADDER, "la/cutoff", 100},
        {LADDER, "la/bypass", 1},
        {LADDER, "bypass", 1},
        {LADDER FLANGER, "level", -30},
        {FLANGER, "fl/mix", 0},
        {ECHO, "ec/sync", 0.13},
        {"fl = { type = \"flanger\"; delay = 30; depth = 0; bypass = true; };", "fl/bypass", 0},
        {"la = { type = \"ladder\"; bypass = true; mix = 0.5; };", "la/bypass", 0}};
    struct rig rig = rig_chain(48000, "effects = { %s };", moves[_i].effects);
    check_figure(moves[_i].path, moves[_i].effects,
                 rig_click_of_set(&rig, moves[_i].path, moves[_i].value), -66);
    rig_close(&rig);
}

static void reload(struct rig *rig, const void *effects) {
    rig_reload(rig, "effects = { %s };", (const char *)effects);
}

START_TEST(no_reload_clicks) {
    static const char *const chains[] = {"",
                                         LOWPASS(100),
                                         LOWPASS(8000) PHASER,
                                         PHASER LOWPASS(8000),
                                         LADDER FLANGER,
                                         FLANGER LADDER PHASER,
                                         PHASER ECHO,
                                         ECHO};
    for (int to = 0; to < COUNT_OF(chains); to++) {
        struct rig rig = rig_chain(48000, "effects = { %s };", chains[_i]);
        check_figure(chains[_i], chains[to], rig_click(&rig, reload, chains[to]), -66);
        rig_close(&rig);
    }
}

static void panic(struct rig *rig, const void *context) {
    (void)context;
    chain_panic(rig->chain);
}

START_TEST(a_reload_keeps_an_echo_and_a_panic_ends_it_softly) {
    enum { FRAMES = 4000 };
    struct rig rig = rig_chain(48000, "effects = { " ECHO " };");
    float signal[FRAMES] = {1};
    rig_run(&rig, signal, signal, 100);
    if (_i)
        chain_panic(rig.chain);
    else
        reload(&rig, "g = { type = \"gain\"; };" ECHO);
    rig_run(&rig, signal + 100, signal + 100, FRAMES - 100);
    ck_assert_double_eq_tol(cabs(signal_spectrum(signal + 100, FRAMES - 100, 0, 48000)),
                            _i ? 0 : 0.5, 1e-4);
    check_figure("panic", "delay", rig_click(&rig, panic, NULL), -66);
    rig_close(&rig);
}

START_TEST(parallel_paths_wait_for_the_slowest) {
    enum { FRAMES = 500 };
    struct rig rig = rig_chain(48000,
                               "effects = { d = { type = \"drive\"; oversample = %d; };"
                               "g = { type = \"gain\"; from = \"input\"; invert = true; };"
                               "sum = { type = \"gain\"; from = [\"d\", \"g\"]; }; };",
                               1 << _i);
    float *signal = signal_sine(FRAMES, 5000, 48000, 1e-3);
    rig_run(&rig, signal, signal, FRAMES);
    ck_assert_double_lt(signal_peak(signal + 100, FRAMES - 100), 1e-6);
    ck_assert_int_eq(chain_report(rig.chain).latency > 0, _i > 0);
    free(signal);
    rig_close(&rig);
}

START_TEST(below_the_ceiling_no_sample_changes_and_none_passes_it) {
    enum { FRAMES = 2000 };
    struct rig rig = rig_chain(48000, "ceiling = -3;");
    float *in = signal_noise(FRAMES, 1, 1), *out = signal_silence(FRAMES);
    rig_run(&rig, in, out, FRAMES);
    for (int i = 0; i < FRAMES; i++)
        ck_assert(to_db(fabsf(in[i])) < -3.0001 ? out[i] == in[i] : to_db(fabsf(out[i])) <= -3);
    ck_assert_uint_gt(chain_report(rig.chain).clipped, 0);
    free(in);
    free(out);
    rig_close(&rig);
}

START_TEST(what_is_not_a_number_counts_as_silence) {
    enum { FRAMES = 3000 };
    float *signals[2];
    for (int bad = 0; bad < 2; bad++) {
        struct rig rig = rig_chain(48000, "effects = { " LADDER FLANGER PHASER " };");
        signals[bad] = signal_noise(FRAMES, 1, 0.3);
        for (int i = 0; i < FRAMES; i += 211)
            signals[bad][i] = !bad ? 0 : i % 2 ? NAN : -INFINITY;
        rig_run(&rig, signals[bad], signals[bad], FRAMES);
        ck_assert_int_eq(chain_report(rig.chain).bad_input > 0, bad);
        rig_close(&rig);
    }
    ck_assert_mem_eq(signals[0], signals[1], sizeof(float) * FRAMES);
    free(signals[0]);
    free(signals[1]);
}

/* Glides, a switch, bypasses and a reload, each on the same frame. */
static float *perform(int block, int frames) {
    static const char *const lfo = "modulators = { m = { type = \"lfo\"; rate = 40; }; };";
    struct rig rig = rig_chain(
        48000,
        "%s effects = { lp = { type = \"svf\"; q = 5; mod = { cutoff = { m = 2; }; }; };" LADDER
            PHASER FLANGER " };",
        lfo);
    float *signal = signal_noise(frames, 9, 0.2);
    rig.block = block;
    for (int act = 0, length = frames / 8; act < 8; act++) {
        static const char *const paths[] = {"la/cutoff", "lp/mode", "la/bypass", "la/bypass",
                                            "la/model",  "bypass",  "bypass"};
        static const double values[] = {300, 2, 1, 0, 1, 1, 0};
        if (act < COUNT_OF(paths))
            rig_set(&rig, paths[act], values[act], 20);
        else
            rig_reload(&rig, "%s effects = { " FLANGER LADDER LOWPASS(500) " };", lfo);
        rig_run(&rig, signal + act * length, signal + act * length, length);
    }
    rig_close(&rig);
    return signal;
}

START_TEST(the_block_size_does_not_matter) {
    static const int blocks[] = {1, 37, 8192};
    const int frames = _i % 2 ? 8 * 700 : 8 * 8300; /* acts that overlap, and acts that do not */
    float *usual = perform(256, frames), *other = perform(blocks[_i / 2], frames);
    ck_assert_double_gt(signal_peak(usual, frames), 0.01);
    check_figure("blocks", "engine", signal_difference_db(usual, other, frames), -100);
    free(usual);
    free(other);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("engine");
    TCase *tests = tcase_create("engine");
    tcase_add_test(tests, mix_level_bypass_from_and_channels_do_their_arithmetic);
    tcase_add_loop_test(tests, a_delay_has_its_response, 0, 4);
    tcase_add_loop_test(tests, no_change_of_a_value_clicks, 0, 12);
    tcase_add_loop_test(tests, no_reload_clicks, 0, 8);
    tcase_add_loop_test(tests, a_reload_keeps_an_echo_and_a_panic_ends_it_softly, 0, 2);
    tcase_add_loop_test(tests, parallel_paths_wait_for_the_slowest, 0, 4);
    tcase_add_test(tests, below_the_ceiling_no_sample_changes_and_none_passes_it);
    tcase_add_test(tests, what_is_not_a_number_counts_as_silence);
    tcase_add_loop_test(tests, the_block_size_does_not_matter, 0, 6);
    suite_add_tcase(suite, tests);
    return suite;
}
