#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

enum {
    LOWPASS,
    HIGHPASS,
    BANDPASS,
    BAND,
    NOTCH,
    ALLPASS,
    PEAK,
    BANDSHELF,
    BELL,
    LOWSHELF,
    HIGHSHELF,
    MORPH,
    MODES
};

static const char *const modes[] = {"lowpass", "highpass", "bandpass",  "band",
                                    "notch",   "allpass",  "peak",      "bandshelf",
                                    "bell",    "lowshelf", "highshelf", "morph"};
static const char *const models[] = {"tanh", "hyperbolic", "saturating", "linear", "chamberlin"};
enum { NONLINEAR_MODELS = 3 };

struct svf {
    int mode;
    double cutoff, q, gain, morph;
};

static const char *svf_text(const struct svf *f, const char *model, const char *more) {
    return effect_text("type = \"svf\"; model = \"%s\"; mode = \"%s\"; cutoff = %f; q = %f; "
                       "gain = %f; morph = %f; %s",
                       model, modes[f->mode], f->cutoff, f->q, f->gain, f->morph, more);
}

static double complex theory(const void *context, double hz, double rate) {
    const struct svf *f = context;
    const double complex s = bilinear_s(hz, f->cutoff, rate), d = s * s + s / f->q + 1;
    const double v = pow(10, f->gain / 20), a = sqrt(v), m = 2 * f->morph;
    const double complex slope = s * sqrt(a) / f->q;
    const double complex responses[] = {
        [LOWPASS] = 1 / d,
        [HIGHPASS] = s * s / d,
        [BANDPASS] = s / f->q / d,
        [BAND] = s / d,
        [NOTCH] = (s * s + 1) / d,
        [ALLPASS] = (s * s - s / f->q + 1) / d,
        [PEAK] = (1 - s * s) / d,
        [BANDSHELF] = 1 + (v - 1) * s / f->q / d,
        [BELL] = (s * s + s * a / f->q + 1) / (s * s + s / (a * f->q) + 1),
        [LOWSHELF] = a * (s * s + slope + a) / (a * s * s + slope + 1),
        [HIGHSHELF] = a * (a * s * s + slope + 1) / (s * s + slope + a),
        [MORPH] = (m < 1 ? 1 - m + m * s / f->q : (2 - m) * s / f->q + (m - 1) * s * s) / d,
    };
    return responses[f->mode];
}

START_TEST(every_mode_has_its_response) {
    static const double rates[] = {44100, 48000, 96000}, cutoffs[] = {20, 1000, 20000};
    for (int r = 0; r < COUNT_OF(rates); r++) {
        for (int c = 0; c < COUNT_OF(cutoffs); c++) {
            const struct svf f = {_i, cutoffs[c], 0.5 + r, c == 1 ? -9 : 12, 0.2 + 0.3 * r};
            check_response(svf_text(&f, "linear", ""), rates[r], theory, &f, f.cutoff);
        }
    }
}

START_TEST(the_ends_of_the_ranges_have_their_response) {
    static const struct svf ends[] = {
        {LOWPASS, 20, 20},         {BANDPASS, 200, 100},  {HIGHPASS, 5, 0.1},
        {NOTCH, 24000, 100},       {BELL, 300, 0.1, -36}, {LOWSHELF, 20, 0.7, 36},
        {HIGHSHELF, 20000, 2, 36}, {MORPH, 500, 4, 0, 1},
    };
    check_response(svf_text(&ends[_i], "linear", ""), 48000, theory, &ends[_i], ends[_i].cutoff);
}

START_TEST(nonlinear_models_are_linear_on_small_signals) {
    for (int mode = 0; mode < MODES; mode++) {
        const struct svf f = {mode, mode % 2 ? 1500 : 12000, 2, 6, 0.3};
        check_oversampled_response(svf_text(&f, models[_i], ""), 1 << mode % 4, theory, &f,
                                   f.cutoff);
    }
    const struct svf ends[] = {{BAND, 20, 5}, {HIGHPASS, 20000, 5}};
    FOR_EACH (f, ends, COUNT_OF(ends))
        check_response(svf_text(f, models[_i], "oversample = 1;"), 48000, theory, f, f->cutoff);
}

static struct analog_model svf_model(int model, const struct svf *f, double drive, double regen) {
    return (struct analog_model){
        .equations = model == 2 ? equations_saturating_svf : equations_shaped_svf,
        .order = 2,
        .cutoffs = {f->cutoff, f->cutoff},
        .stage_tuning = 1,
        .input_gain = pow(10, drive / 20),
        .curve = model == 1 ? curve_hyperbolic : tanh,
        .feedback = 1 / (2 * f->q) - regen,
        .mix = {f->mode == HIGHPASS, f->mode == BAND, f->mode == LOWPASS},
    };
}

START_TEST(nonlinear_models_solve_their_equations) {
    static const struct svf cases[] = {
        {LOWPASS, 100, 5}, {BAND, 300, 0.7},    {HIGHPASS, 1000, 10},
        {BAND, 6000, 4},   {LOWPASS, 18000, 2},
    };
    FOR_EACH (f, cases, COUNT_OF(cases)) {
        const struct analog_model model = svf_model(_i, f, 18, 0.04);
        check_against_model(svf_text(f, models[_i], "drive = 18; regen = 0.04;"), 1, &model);
    }
    const struct svf f = {LOWPASS, 400, 3};
    const struct analog_model model = svf_model(_i, &f, 6, 0);
    check_against_model(svf_text(&f, models[_i], "drive = 6;"), 2, &model);
}

START_TEST(regen_sings_once_it_outweighs_the_damping) {
    for (int i = 0; i < 2; i++)
        check_oscillation(effect_text("type = \"svf\"; model = \"%s\"; q = 2;", models[_i]),
                          "regen", 0.25, i ? 10000 : 200, 5);
}

static double complex chamberlin_theory(const void *context, double hz, double rate) {
    const struct svf *f = context;
    const double step = 2 * sin(M_PI * f->cutoff / rate), k = 1 / f->q;
    const double complex w = cexp(-2 * M_PI * I * hz / rate);
    const double complex d = 1 + (step * step + step * k - 2) * w + (1 - step * k) * w * w;
    if (f->mode == HIGHPASS)
        return (1 - w) * (1 - w) / d;
    return (f->mode == BAND ? 1 - w : step) * step * w / d;
}

START_TEST(chamberlin_has_the_naive_response) {
    static const struct svf cases[] = {{LOWPASS, 20, 2}, {BAND, 1000, 30}, {HIGHPASS, 6000, 0.7}};
    FOR_EACH (f, cases, COUNT_OF(cases))
        check_response(svf_text(f, "chamberlin", ""), 48000, chamberlin_theory, f, f->cutoff);
}

START_TEST(chamberlin_says_when_it_is_held) {
    const struct svf f = {LOWPASS, _i ? 7000 : 6000, 0.7071};
    struct rig rig = rig_effect(48000, "%s", svf_text(&f, "chamberlin", ""));
    float *signal = signal_noise(256, 1, 0.1);
    rig_run(&rig, signal, signal, 256);
    ck_assert_int_eq(chain_report(rig.chain).held_unit, _i ? 0 : -1);
    free(signal);
    rig_close(&rig);
}

START_TEST(a_fast_sweep_stays_bounded) {
    check_fast_sweep("type = \"svf\"; cutoff = 1000; q = 20;");
}

START_TEST(modes_switch_without_a_click) {
    check_switches("type = \"svf\"; cutoff = 500; gain = 6; morph = 0.4;", "mode", MODES);
}

START_TEST(models_switch_without_a_click) {
    static const char *const settings[] = {"cutoff = 1000; q = 2;",
                                           "cutoff = 300; mode = \"band\";",
                                           "cutoff = 5000; oversample = 8;"};
    check_switches(effect_text("type = \"svf\"; %s", settings[_i]), "model", COUNT_OF(models));
}

START_TEST(tails_die_away) {
    static const struct svf cases[] = {
        {LOWPASS, 100, 2}, {HIGHPASS, 24000, 0.1}, {BAND, 3000, 100}};
    FOR_EACH (f, cases, COUNT_OF(cases))
        check_decay(svf_text(f, models[_i], "drive = 36; oversample = 1;"), 8000);
}

START_TEST(blocks_and_channels_do_not_matter) {
    const struct svf f = {_i % 2 ? BELL : LOWPASS, 300, 3, 4};
    check_blocks_and_channels(svf_text(&f, models[_i], "drive = 12;"));
}

START_TEST(no_modulation_makes_it_run_away) {
    for (int seed = 0; seed < 30; seed++)
        check_abuse("svf", (uint64_t)seed);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("svf");
    TCase *tests = tcase_create("svf");
    tcase_add_loop_test(tests, every_mode_has_its_response, 0, MODES);
    tcase_add_loop_test(tests, the_ends_of_the_ranges_have_their_response, 0, 8);
    tcase_add_loop_test(tests, nonlinear_models_are_linear_on_small_signals, 0, NONLINEAR_MODELS);
    tcase_add_loop_test(tests, nonlinear_models_solve_their_equations, 0, NONLINEAR_MODELS);
    tcase_add_loop_test(tests, regen_sings_once_it_outweighs_the_damping, 0, NONLINEAR_MODELS);
    tcase_add_test(tests, chamberlin_has_the_naive_response);
    tcase_add_loop_test(tests, chamberlin_says_when_it_is_held, 0, 2);
    tcase_add_test(tests, a_fast_sweep_stays_bounded);
    tcase_add_test(tests, modes_switch_without_a_click);
    tcase_add_loop_test(tests, models_switch_without_a_click, 0, 3);
    tcase_add_loop_test(tests, tails_die_away, 0, COUNT_OF(models));
    tcase_add_loop_test(tests, blocks_and_channels_do_not_matter, 0, COUNT_OF(models));
    tcase_add_test(tests, no_modulation_makes_it_run_away);
    suite_add_tcase(suite, tests);
    return suite;
}
