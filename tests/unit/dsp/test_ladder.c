#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

enum { LP24, LP18, LP12, LP6, HP24, HP12, BP12, NOTCH, MODES };
enum { TANH, HYPERBOLIC, PARABOLIC, TRANSISTOR, CHEAP, HUOVILAINEN, LINEAR, MODELS };

static const char *const modes[] = {"lp24", "lp18", "lp12", "lp6", "hp24", "hp12", "bp12", "notch"};
static const char *const models[] = {"tanh",  "hyperbolic",  "parabolic", "transistor",
                                     "cheap", "huovilainen", "linear"};

struct ladder {
    int mode;
    double cutoff, resonance, drive, compensation, highpass;
};

static const char *ladder_text(const struct ladder *f, int model, const char *more) {
    return effect_text("type = \"ladder\"; model = \"%s\"; mode = \"%s\"; cutoff = %g; "
                       "resonance = %g; drive = %g; compensation = %g; feedback_highpass = %g; %s",
                       models[model], modes[f->mode], f->cutoff, f->resonance, f->drive,
                       f->compensation, f->highpass, more);
}

static double input_gain(const struct ladder *f) {
    const bool boosted = f->mode <= LP6 || f->mode == BP12;
    return pow(10, f->drive / 20) * (1 + boosted * f->compensation * 4 * f->resonance);
}

static double complex theory(const void *context, double hz, double rate) {
    const struct ladder *f = context;
    const double complex s = bilinear_s(hz, f->cutoff, rate), p = 1 + s;
    const double complex notch = (1 + s * s) * (p * p + f->compensation * 4 * f->resonance);
    const double complex numerators[] = {
        1, p, p * p, p * p * p, s * s * s * s, s * s * p * p, s * s, notch,
    };
    double complex k = 4 * f->resonance;
    if (f->highpass > 0)
        k *= 1 - 1 / (1 + bilinear_s(hz, f->highpass, rate));
    return input_gain(f) * numerators[f->mode] / (k + p * p * p * p);
}

START_TEST(every_mode_has_its_response) {
    static const double rates[] = {44100, 48000, 96000}, cutoffs[] = {20, 1000, 20000};
    for (int r = 0; r < COUNT_OF(rates); r++) {
        for (int c = 0; c < COUNT_OF(cutoffs); c++) {
            const struct ladder f = {_i, cutoffs[c], 0.3 * ((r + c) % 3)};
            check_response(ladder_text(&f, LINEAR, ""), rates[r], theory, &f, f.cutoff);
        }
    }
}

START_TEST(drive_compensation_and_highpass_have_their_response) {
    static const struct ladder cases[] = {
        {LP24, 500, 0.95, 6, 1},
        {LP24, 800, 0.8, 0, 0, 150},
        {HP24, 20000, 0.99, 0, 0.5, 2000},
        {BP12, 100, 0.5, 36, 0.3, 20},
        {LP12, 20, 0.9},
        {HP12, 300, 0.8, 0, 1},
        {NOTCH, 700, 0.8, 6, 1},
    };
    FOR_EACH (f, cases, COUNT_OF(cases))
        check_response(ladder_text(f, LINEAR, ""), 48000, theory, f, f->cutoff);
}

START_TEST(nonlinear_models_are_linear_on_small_signals) {
    for (int mode = 0; mode < MODES; mode++) {
        const struct ladder f = {mode, mode % 2 ? 1500 : 12000, 0.6, 3, 0.5, mode % 3 * 400};
        check_oversampled_response(ladder_text(&f, _i, ""), 1 << (mode + _i) % 4, theory, &f,
                                   f.cutoff);
    }
    const struct ladder ends[] = {{LP24, 20, 0.5}, {NOTCH, 20000, 0.9}};
    FOR_EACH (f, ends, COUNT_OF(ends))
        check_response(ladder_text(f, _i, "oversample = 1;"), 48000, theory, f, f->cutoff);
}

static double gain_db(const struct ladder *f, int model, double hz) {
    enum { RATE = 48000, FRAMES = 4800 };
    struct rig rig = rig_effect(RATE, "%s", ladder_text(f, model, ""));
    float *signal = signal_sine(2 * FRAMES, hz, RATE, 1e-3);
    const double before = cabs(signal_spectrum(signal + FRAMES, FRAMES, hz, RATE));
    rig_run(&rig, signal, signal, 2 * FRAMES);
    const double after = cabs(signal_spectrum(signal + FRAMES, FRAMES, hz, RATE));
    free(signal);
    rig_close(&rig);
    return to_db(after / before);
}

START_TEST(full_compensation_leaves_every_passband_level) {
    for (int mode = 0; mode < MODES; mode++) {
        const struct ladder f = {mode, 400, 0.8, 0, 1};
        if (mode <= LP6 || mode == NOTCH)
            ck_assert_double_eq_tol(gain_db(&f, _i, 10), 0, 0.1);
        if (mode == HP24 || mode == HP12 || mode == NOTCH)
            ck_assert_double_eq_tol(gain_db(&f, _i, 12000), 0, 0.1);
    }
}

static struct analog_model ladder_model(int model, const struct ladder *f) {
    static double (*const curves[])(double) = {tanh, curve_hyperbolic, curve_parabolic, tanh};
    const bool high = f->mode == HP12;
    return (struct analog_model){
        .equations = model == TRANSISTOR ? equations_transistor : equations_ladder,
        .order = 5,
        .cutoffs = {f->cutoff, f->cutoff, f->cutoff, f->cutoff, f->highpass},
        .stage_tuning = 1,
        .input_gain = input_gain(f),
        .curve = curves[model],
        .feedback = 4 * f->resonance,
        .mix = {high, -2 * high, high, 0, !high},
    };
}

START_TEST(solved_models_solve_their_equations) {
    static const struct ladder cases[] = {
        {LP24, 150, 0.5, 36},        {LP24, 1000, 0.9, 24, 1, 120}, {HP12, 4000, 0.7, 18},
        {LP24, 12000, 1.1, 24, 0.5}, {LP24, 20000, 0.8, 18},
    };
    FOR_EACH (f, cases, COUNT_OF(cases)) {
        const struct analog_model model = ladder_model(_i, f);
        check_against_model(ladder_text(f, _i, ""), 1, &model);
    }
    const struct ladder f = {LP24, 900, 0.8, 18};
    const struct analog_model model = ladder_model(_i, &f);
    check_against_model(ladder_text(&f, _i, ""), 2, &model);
}

/* The two models that solve nothing, written out for lp24 at a resonance of 0.7 and 18 dB. */
static double step_cheap(double *s, double w, double x) {
    const double g = tan(w / 2), share = g / (1 + g), k = 2.8;
    double undriven = 0;
    for (int i = 0; i < 4; i++)
        undriven = share * undriven + s[i] / (1 + g);
    double y = tanh((x - k * undriven) / (1 + k * pow(share, 4)));
    for (int i = 0; i < 4; i++) {
        y = (g * y + s[i]) / (1 + g);
        s[i] = 2 * y - s[i];
    }
    return y;
}

/* Its tuning is found here by search: the loop's phase must be half a turn at the cutoff. */
static double step_huovilainen(double *y, double w, double x) {
    const double complex delay = cexp(-I * w), mean = delay * (1 + delay) / 2;
    double *g = &y[5], *k = &y[6];
    for (int bit = *g > 0 ? 50 : 1; bit < 50; bit++) {
        const double trial = *g + ldexp(1, -bit);
        const double complex stage = trial / (1 - (1 - trial) * delay);
        *g = 4 * carg(stage) + carg(mean) < -M_PI ? trial : *g;
        *k = 0.7 / (pow(cabs(stage), 4) * cabs(mean));
    }
    double before = x - *k * (y[3] + y[4]) / 2;
    y[4] = y[3];
    for (int i = 0; i < 4; i++)
        before = y[i] += *g * (tanh(before) - tanh(y[i]));
    return y[3];
}

START_TEST(unsolved_models_follow_their_recipes) {
    enum { FRAMES = 2000 };
    const struct ladder f = {LP24, 7000, 0.7, 18};
    const char *effect = ladder_text(&f, _i, "oversample = 1;");
    struct rig rig = rig_effect(48000, "%s", effect);
    float *signal = signal_noise(FRAMES, 2, 0.5), wanted[FRAMES];
    double state[7] = {0};
    for (int i = 0; i < FRAMES; i++)
        wanted[i] = (float)(_i == CHEAP ? step_cheap : step_huovilainen)(
            state, 2 * M_PI * f.cutoff / 48000, input_gain(&f) * signal[i]);
    rig_run(&rig, signal, signal, FRAMES);
    check_figure("recipe", effect, signal_difference_db(signal, wanted, FRAMES), -75);
    free(signal);
    rig_close(&rig);
}

START_TEST(it_sings_in_tune_from_a_resonance_of_one) {
    static const double cutoffs[] = {50, 440, 3000, 10000};
    for (int c = 0; c < COUNT_OF(cutoffs); c++)
        check_oscillation(effect_text("type = \"ladder\"; model = \"%s\";", models[_i]),
                          "resonance", 1, cutoffs[c], _i == HUOVILAINEN ? 15 : 5);
}

START_TEST(the_linear_model_is_held_just_under_oscillation) {
    const struct ladder asked = {LP24, 8000, 1.25}, held = {LP24, 8000, 0.999};
    struct rig rig = rig_effect(48000, "%s", ladder_text(&asked, LINEAR, ""));
    ck_assert_double_lt(rig_response_error(&rig, theory, &held, held.cutoff), -50);
    float *signal = signal_noise(256, 1, 1e-3);
    rig_run(&rig, signal, signal, 256);
    ck_assert_int_eq(chain_report(rig.chain).held_unit, 0);
    free(signal);
    rig_close(&rig);
}

/* A second holds whole cycles of the tone and of each alias, so they need no window. */
START_TEST(a_driven_tone_has_no_alias) {
    enum { RATE = 48000, TONE = 4999, SETTLE = 1000 };
    const struct ladder f = {LP24, 12000, 0.5, 18};
    const char *effect = ladder_text(&f, TANH, "oversample = 4;");
    struct rig rig = rig_effect(RATE, "%s", effect);
    float *signal = signal_sine(SETTLE + RATE, TONE, RATE, pow(10, -6.0 / 20));
    rig_run(&rig, signal, signal, SETTLE + RATE);

    double worst = 0;
    for (int harmonic = 5; harmonic < 120; harmonic += 2) {
        const double hz = fabs(remainder(harmonic * TONE, RATE));
        if (hz < 20000)
            worst = fmax(worst, cabs(signal_spectrum(signal + SETTLE, RATE, hz, RATE)));
    }
    const double fundamental = cabs(signal_spectrum(signal + SETTLE, RATE, TONE, RATE));
    check_figure("alias", effect, to_db(worst / fundamental), -90);
    free(signal);
    rig_close(&rig);
}

START_TEST(a_fast_sweep_stays_bounded) {
    check_fast_sweep("type = \"ladder\"; model = \"linear\"; cutoff = 1000; resonance = 0.95;");
}

/* Brief dips of the resonance, twice a cycle, feed the ringing as a child does a swing. */
START_TEST(a_pumped_linear_model_stops_at_its_headroom) {
    enum { RATE = 48000, HALF_CYCLE = 24, DIP = 3 };
    struct rig rig = rig_effect(RATE, "type = \"ladder\"; model = \"linear\"; level = -60;");
    float signal[HALF_CYCLE] = {1}, silence[HALF_CYCLE] = {0};
    rig_run(&rig, signal, signal, HALF_CYCLE);
    rig_set(&rig, "fx/cutoff", 1030, 0);
    for (int i = 0; i < 4000; i++) {
        rig_set(&rig, "fx/resonance", 0, 0);
        rig_run(&rig, silence, signal, DIP);
        rig_set(&rig, "fx/resonance", 1, 0);
        rig_run(&rig, silence, signal + DIP, HALF_CYCLE - DIP);
    }
    ck_assert_uint_eq(chain_report(rig.chain).resets, 0);
    ck_assert_double_gt(signal_peak(signal, HALF_CYCLE), 0.1);
    ck_assert_double_lt(signal_peak(signal, HALF_CYCLE), 1);
    rig_close(&rig);
}

START_TEST(a_highpass_turned_off_leaves_no_offset) {
    enum { RATE = 8000 };
    const struct ladder f = {LP24, 500, 0.7, 0, 0, 100};
    struct rig rig = rig_effect(RATE, "%s", ladder_text(&f, _i, ""));
    float *signal = signal_sine(RATE, 2.25, RATE, 0.5);
    rig_run(&rig, signal, signal, RATE);
    rig_set(&rig, "fx/feedback_highpass", 0, 0);
    rig_run(&rig, NULL, signal, RATE);
    ck_assert_double_lt(signal_peak(signal + RATE - 100, 100), 1e-6);
    free(signal);
    rig_close(&rig);
}

START_TEST(modes_switch_without_a_click) {
    const struct ladder f = {LP24, 500, 0.3};
    check_switches(ladder_text(&f, _i ? LINEAR : TANH, ""), "mode", MODES);
}

START_TEST(models_switch_without_a_click) {
    static const struct ladder cases[] = {{LP24, 1000, 0.7, 0, 0.5, 100}, {HP12, 300, 0.3}};
    check_switches(ladder_text(&cases[_i], TANH, ""), "model", MODELS);
}

START_TEST(tails_die_away) {
    static const struct ladder cases[] = {
        {LP24, 100, 0.5, 36, 1}, {HP24, 24000, 0.8, 36, 1}, {LP6, 2500, 0.97, 36, 1, 200}};
    FOR_EACH (f, cases, COUNT_OF(cases))
        check_decay(ladder_text(f, _i, "oversample = 1;"), 8000);
}

START_TEST(blocks_and_channels_do_not_matter) {
    const struct ladder f = {_i, 300, 0.8, 12, 0, 60};
    check_blocks_and_channels(ladder_text(&f, _i, ""));
}

START_TEST(no_modulation_makes_it_run_away) {
    for (int seed = 0; seed < 30; seed++)
        check_abuse("ladder", (uint64_t)seed);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("ladder");
    TCase *tests = tcase_create("ladder");
    tcase_add_loop_test(tests, every_mode_has_its_response, 0, MODES);
    tcase_add_test(tests, drive_compensation_and_highpass_have_their_response);
    tcase_add_loop_test(tests, nonlinear_models_are_linear_on_small_signals, TANH, CHEAP + 1);
    tcase_add_loop_test(tests, full_compensation_leaves_every_passband_level, 0, MODELS);
    tcase_add_loop_test(tests, solved_models_solve_their_equations, TANH, TRANSISTOR + 1);
    tcase_add_loop_test(tests, unsolved_models_follow_their_recipes, CHEAP, HUOVILAINEN + 1);
    tcase_add_loop_test(tests, it_sings_in_tune_from_a_resonance_of_one, TANH, HUOVILAINEN + 1);
    tcase_add_test(tests, the_linear_model_is_held_just_under_oscillation);
    tcase_add_test(tests, a_driven_tone_has_no_alias);
    tcase_add_test(tests, a_fast_sweep_stays_bounded);
    tcase_add_test(tests, a_pumped_linear_model_stops_at_its_headroom);
    tcase_add_loop_test(tests, a_highpass_turned_off_leaves_no_offset, 0, MODELS);
    tcase_add_loop_test(tests, modes_switch_without_a_click, 0, 2);
    tcase_add_loop_test(tests, models_switch_without_a_click, 0, 2);
    tcase_add_loop_test(tests, tails_die_away, 0, MODELS);
    tcase_add_loop_test(tests, blocks_and_channels_do_not_matter, 0, MODELS);
    tcase_add_test(tests, no_modulation_makes_it_run_away);
    suite_add_tcase(suite, tests);
    return suite;
}
