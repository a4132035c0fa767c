#include "tests/unit/dsp/analog_rig.h"

enum { LOWPASS, HIGHPASS, ALLPASS, LOWSHELF, HIGHSHELF, MODES };

static const char *const modes[] = {"lowpass", "highpass", "allpass", "lowshelf", "highshelf"};

struct onepole {
    int mode;
    double cutoff, gain;
};

static const char *onepole_text(const struct onepole *f, const char *model) {
    return effect_text("type = \"onepole\"; model = \"%s\"; mode = \"%s\"; cutoff = %g; gain = %g;",
                       model, modes[f->mode], f->cutoff, f->gain);
}

static double complex theory(const void *context, double hz, double rate) {
    const struct onepole *f = context;
    const double complex s = bilinear_s(hz, f->cutoff, rate);
    const double a = pow(10, f->gain / 40);
    const double complex responses[] = {1 / (1 + s), s / (1 + s), (1 - s) / (1 + s),
                                        (s + a) / (s + 1 / a), (a * s + 1) / (s / a + 1)};
    return responses[f->mode];
}

/* The same mixes of the input and a lowpass whose pole is exp(-w). */
static double complex naive_theory(const void *context, double hz, double rate) {
    const struct onepole *f = context;
    const double a = pow(10, f->gain / 40), tunings[] = {1, 1, 1, 1 / a, a};
    const double pole = exp(-2 * M_PI * f->cutoff * tunings[f->mode] / rate);
    const double complex low = (1 - pole) / (1 - pole * cexp(-2 * M_PI * I * hz / rate));
    const double complex high = 1 - low;
    const double complex responses[] = {low, high, low - high, a * a * low + high,
                                        low + a * a * high};
    return responses[f->mode];
}

START_TEST(every_mode_has_its_response) {
    static const double rates[] = {44100, 48000, 96000}, cutoffs[] = {20, 1000, 20000};
    for (int r = 0; r < COUNT_OF(rates); r++) {
        for (int c = 0; c < COUNT_OF(cutoffs); c++) {
            const struct onepole f = {_i, cutoffs[c], 15 * r - 12};
            check_response(onepole_text(&f, "tpt"), rates[r], theory, &f, f.cutoff);
            check_response(onepole_text(&f, "naive"), rates[r], naive_theory, &f, f.cutoff);
        }
    }
}

START_TEST(modes_and_models_switch_without_a_click) {
    const struct onepole f = {HIGHSHELF, 3000, 6};
    check_switches(onepole_text(&f, "tpt"), "mode", MODES);
    check_switches(onepole_text(&f, "tpt"), "model", 2);
}

START_TEST(blocks_and_channels_do_not_matter) {
    const struct onepole f = {LOWSHELF, 300, 6};
    check_blocks_and_channels(onepole_text(&f, _i ? "naive" : "tpt"));
}

START_TEST(no_modulation_makes_it_run_away) {
    for (int seed = 0; seed < 20; seed++)
        check_abuse("onepole", (uint64_t)seed);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("onepole");
    TCase *tests = tcase_create("onepole");
    tcase_add_loop_test(tests, every_mode_has_its_response, 0, MODES);
    tcase_add_test(tests, modes_and_models_switch_without_a_click);
    tcase_add_loop_test(tests, blocks_and_channels_do_not_matter, 0, 2);
    tcase_add_test(tests, no_modulation_makes_it_run_away);
    suite_add_tcase(suite, tests);
    return suite;
}
