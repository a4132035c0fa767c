#include "tests/unit/dsp/analog_rig.h"

enum { TANH, FULL, LINEAR, MODELS };

static const char *const models[] = {"tanh", "full", "linear"};

struct diode {
    double cutoff, resonance, drive, compensation, highpass;
};

static const char *diode_text(const struct diode *f, int model, const char *more) {
    return effect_text("type = \"diode\"; model = \"%s\"; cutoff = %g; resonance = %g; drive = %g; "
                       "compensation = %g; feedback_highpass = %g; %s",
                       models[model], f->cutoff, f->resonance, f->drive, f->compensation,
                       f->highpass, more);
}

static double input_gain(const struct diode *f) {
    return pow(10, f->drive / 20) * (1 + f->compensation * 17 * f->resonance);
}

static double complex theory(const void *context, double hz, double rate) {
    const struct diode *f = context;
    const double complex p = 1 + bilinear_s(hz, f->cutoff, rate) / M_SQRT2;
    double complex k = 17 * f->resonance;
    if (f->highpass > 0)
        k *= 1 - 1 / (1 + bilinear_s(hz, f->highpass, rate));
    return input_gain(f) / (8 * p * p * p * p - 8 * p * p + 1 + k);
}

START_TEST(every_model_has_the_response_on_small_signals) {
    static const double rates[] = {44100, 48000, 96000};
    static const struct diode cases[] = {
        {20, 0.3}, {200, 0}, {1000, 0.95, 6, 1}, {3000, 0.6, 0, 0.5, 150}, {20000, 0.8}};
    for (int r = 0; r < COUNT_OF(rates); r++) {
        FOR_EACH (f, cases, COUNT_OF(cases))
            check_response(diode_text(f, _i, "oversample = 1;"), rates[r], theory, f, f->cutoff);
    }
}

START_TEST(oversampled_models_have_it_at_their_own_rate) {
    const struct diode f = {9000, 0.7, 3, 0.5, 1000};
    for (int factor = 2; factor <= 8; factor *= 2)
        check_oversampled_response(diode_text(&f, _i, ""), factor, theory, &f, f.cutoff);
}

static struct analog_model diode_model(int model, const struct diode *f) {
    return (struct analog_model){
        .equations = model == FULL ? equations_full_diode : equations_diode,
        .order = 5,
        .cutoffs = {f->cutoff, f->cutoff, f->cutoff, f->cutoff, f->highpass},
        .stage_tuning = M_SQRT2,
        .input_gain = input_gain(f),
        .curve = tanh,
        .feedback = 17 * f->resonance,
    };
}

START_TEST(nonlinear_models_solve_their_equations) {
    static const struct diode cases[] = {{300, 0.5, 36},
                                         {1000, 0.9, 18, 1, 120},
                                         {4000, 0, 24},
                                         {12000, 1.1, 24, 0.5},
                                         {20000, 0.8, 30}};
    FOR_EACH (f, cases, COUNT_OF(cases)) {
        const struct analog_model model = diode_model(_i, f);
        check_against_model(diode_text(f, _i, ""), 1, &model);
    }
    const struct diode f = {900, 0.8, 24};
    const struct analog_model model = diode_model(_i, &f);
    check_against_model(diode_text(&f, _i, ""), 2, &model);
}

START_TEST(it_sings_in_tune_from_a_resonance_of_one) {
    static const double cutoffs[] = {50, 440, 3000, 10000};
    for (int c = 0; c < COUNT_OF(cutoffs); c++)
        check_oscillation(effect_text("type = \"diode\"; model = \"%s\";", models[_i]), "resonance",
                          1, cutoffs[c], 5);
}

START_TEST(a_fast_sweep_stays_bounded) {
    check_fast_sweep("type = \"diode\"; model = \"linear\"; cutoff = 1000; resonance = 0.95;");
}

START_TEST(models_switch_without_a_click) {
    const struct diode f = {1000, 0.5, 0, 0.5, _i * 100};
    check_switches(diode_text(&f, TANH, ""), "model", MODELS);
}

START_TEST(tails_die_away) {
    static const struct diode cases[] = {
        {100, 0.5, 36, 1}, {24000, 0.8, 36, 1}, {2500, 0.97, 36, 1, 200}};
    FOR_EACH (f, cases, COUNT_OF(cases))
        check_decay(diode_text(f, _i, "oversample = 1;"), 8000);
}

START_TEST(blocks_and_channels_do_not_matter) {
    const struct diode f = {300, 0.8, 18, 0, 60};
    check_blocks_and_channels(diode_text(&f, _i, ""));
}

START_TEST(no_modulation_makes_it_run_away) {
    for (int seed = 0; seed < 20; seed++)
        check_abuse("diode", (uint64_t)seed);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("diode");
    TCase *tests = tcase_create("diode");
    tcase_add_loop_test(tests, every_model_has_the_response_on_small_signals, 0, MODELS);
    tcase_add_loop_test(tests, oversampled_models_have_it_at_their_own_rate, TANH, FULL + 1);
    tcase_add_loop_test(tests, nonlinear_models_solve_their_equations, TANH, FULL + 1);
    tcase_add_loop_test(tests, it_sings_in_tune_from_a_resonance_of_one, TANH, FULL + 1);
    tcase_add_test(tests, a_fast_sweep_stays_bounded);
    tcase_add_loop_test(tests, models_switch_without_a_click, 0, 2);
    tcase_add_loop_test(tests, tails_die_away, 0, MODELS);
    tcase_add_loop_test(tests, blocks_and_channels_do_not_matter, 0, MODELS);
    tcase_add_test(tests, no_modulation_makes_it_run_away);
    suite_add_tcase(suite, tests);
    return suite;
}
