/* Filters start from digital silence past their threshold, and give only zeros below it. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000 };

#define SINGING 0.01 /* -40 dBFS */

#define LADDER(model)                                                                              \
    { "type = \"ladder\"; model = \"" model "\";", "resonance", 1 }
#define DIODE(model)                                                                               \
    { "type = \"diode\"; model = \"" model "\";", "resonance", 1 }
#define SVF(model)                                                                                 \
    { "type = \"svf\"; q = 2; model = \"" model "\";", "regen", 0.25 }

static const struct filter {
    const char *text, *control;
    double threshold;
} filters[] = {
    LADDER("tanh"),
    LADDER("hyperbolic"),
    LADDER("parabolic"),
    LADDER("cheap"),
    LADDER("transistor"),
    LADDER("huovilainen"),
    DIODE("tanh"),
    DIODE("full"),
    SVF("tanh"),
    SVF("hyperbolic"),
    SVF("saturating"),
    {"type = \"circuit\"; params = { resonance = { value = 0; max = 1.25; }; }; signals = {"
     "first = \"resonance*tanh(2*out) + integrate(in - first)\"; out = \"integrate(first - out)\"; "
     "};",
     "resonance", 1},
};

enum { LOOPS = 8 }; /* the ladders and diodes */

static struct rig rig_of(const struct filter *f, double cutoff, double share, const char *more) {
    return rig_chain(RATE, "channels = 1; effects = { fx = { %s cutoff = %f; %s = %.9f; %s }; };",
                     f->text, cutoff, f->control, share * f->threshold, more);
}

static double peak_of_silence(struct rig *rig, int frames) {
    float *out = signal_silence(frames);
    rig_run(rig, NULL, out, frames);
    const double peak = signal_peak(out, frames);
    free(out);
    return peak;
}

static double seconds_to_reach(struct rig *rig, double level) {
    enum { PIECE = 480 };
    int frames = PIECE;
    while (peak_of_silence(rig, PIECE) < level && frames < 4 * RATE)
        frames += PIECE;
    return (double)frames / RATE;
}

static void set_share(struct rig *rig, const struct filter *f, double share) {
    rig_set(rig, effect_text("fx/%s", f->control), share * f->threshold, 20);
}

/* The hyperbolic curve bends so early that it sings softly just past the threshold. */
START_TEST(it_starts_soon) {
    const bool soft = strstr(filters[_i].text, "hyperbolic");
    static const struct {
        double cutoff, share, level, seconds;
    } cases[] = {{1000, 1.1, SINGING, 0.2},
                 {1000, 1.02, 1e-3, 0.6},
                 {100, 1.1, 1e-3, 1},
                 {12000, 1.1, 1e-3, 0.1}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig = rig_of(&filters[_i], cases[i].cutoff, cases[i].share, "");
        check_figure("onset", filters[_i].text,
                     seconds_to_reach(&rig, cases[i].level * (soft ? 0.1 : 1)), cases[i].seconds);
        rig_close(&rig);
    }
}

START_TEST(it_gives_zeros_up_to_its_threshold) {
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 8; round++) {
        const double share = round < 4 ? 1 - round * 1e-3 : random_between(&seed, 0, 1);
        struct rig rig = rig_of(&filters[_i], 20 * pow(1000, random_between(&seed, 0, 1)), share,
                                effect_text("oversample = %d;", 1 << round % 3));
        ck_assert_double_eq(peak_of_silence(&rig, RATE / 10), 0);
        rig_close(&rig);
    }
}

START_TEST(linear_models_stay_silent) {
    static const struct filter linear[] = {LADDER("linear"), DIODE("linear"), SVF("linear"),
                                           SVF("chamberlin")};
    FOR_EACH (f, linear, COUNT_OF(linear)) {
        struct rig rig = rig_of(f, 1000, 1.2, "");
        ck_assert_double_eq(peak_of_silence(&rig, RATE / 10), 0);
        rig_close(&rig);
    }
}

static double ring_growth(const struct filter *f, double cutoff, double share, const char *more) {
    const int part = (int)(20 * RATE / cutoff) + 64;
    struct rig rig = rig_of(f, cutoff, share, more);
    rig_run(&rig, (float[]){1e-3f}, NULL, 1);
    peak_of_silence(&rig, part);
    const double before = peak_of_silence(&rig, part), after = peak_of_silence(&rig, part);
    rig_close(&rig);
    return after / before;
}

/* Finds where silence ends, and then that a ring dies just below there and grows just above. */
static void check_threshold(const struct filter *f, double cutoff, const char *more) {
    double silent = 0.1, seeded = 1.25;
    for (int round = 0; round < 12; round++) {
        const double share = (silent + seeded) / 2;
        struct rig rig = rig_of(f, cutoff, share, more);
        *(peak_of_silence(&rig, 600) > 0 ? &seeded : &silent) = share;
        rig_close(&rig);
    }
    ck_assert_msg(ring_growth(f, cutoff, 0.997 * silent, more) < 1, "%s %s", f->text, more);
    ck_assert_msg(ring_growth(f, cutoff, 1.003 * seeded, more) > 1, "%s %s", f->text, more);
}

START_TEST(a_highpass_moves_the_threshold) {
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 6; round++) {
        const double cutoff = 300 * pow(30, random_between(&seed, 0, 1));
        const double hz = round ? cutoff * random_between(&seed, 0.01, 0.08) : 3;
        check_threshold(&filters[_i], cutoff,
                        effect_text("feedback_highpass = %f; oversample = %d;", hz, 1 + round % 2));
    }
}

START_TEST(a_bell_moves_the_threshold) {
    check_threshold(&filters[LOOPS], 2000, "mode = \"bell\"; gain = 12;");
}

START_TEST(it_starts_whenever_it_comes_to_be_past_its_threshold) {
    const struct filter *f = &filters[_i];
    struct rig rig = rig_of(f, 2000, 0.5, "");
    rig_run(&rig, (float[]){0.5f}, NULL, 1);
    peak_of_silence(&rig, RATE / 2);
    ck_assert_double_lt(peak_of_silence(&rig, 1000), 1e-30);
    set_share(&rig, f, 1.2);
    ck_assert_double_lt(seconds_to_reach(&rig, SINGING), 0.2);

    chain_panic(rig.chain);
    peak_of_silence(&rig, RATE / 100);
    ck_assert_double_lt(peak_of_silence(&rig, 48), 1e-3);
    ck_assert_double_lt(seconds_to_reach(&rig, SINGING), 0.2);

    static const char *const bypasses[] = {"fx/bypass", "bypass"};
    FOR_EACH (bypass, bypasses, COUNT_OF(bypasses)) {
        rig_set(&rig, *bypass, 1, 0);
        ck_assert_double_eq(peak_of_silence(&rig, 1000), 0);
        rig_set(&rig, *bypass, 0, 20);
        ck_assert_double_lt(seconds_to_reach(&rig, SINGING), 0.2);
    }
    rig_close(&rig);
}

enum { CHANNELS = 11, SWEPT = 12000 };

/* Each channel crosses the threshold at its own time. The first has a sound before that. */
static void run_modulated(const struct filter *f, int block, float **out) {
    struct rig rig = rig_chain(
        RATE,
        "channels = %d; modulators = { m = { type = \"lfo\"; rate = 4; stereo = 30; }; };"
        "effects = { fx = { %s cutoff = 6000; %s = %f; mod = { %s = { m = %f; }; }; }; };",
        CHANNELS, f->text, f->control, f->threshold, f->control, 0.2 * f->threshold);
    rig.block = block;
    for (int c = 0; c < CHANNELS; c++)
        out[c] = signal_silence(SWEPT);
    out[0][300] = 1e-5f;
    rig_run_channels(&rig, (const float *const *)out, out, SWEPT);
    rig_close(&rig);
}

START_TEST(modulation_starts_every_channel_wherever_chunks_are_cut) {
    float *wanted[CHANNELS], *cut[CHANNELS];
    run_modulated(&filters[_i], 4096, wanted);
    run_modulated(&filters[_i], _i % 2 ? 37 : 101, cut);
    for (int c = 0; c < CHANNELS; c++) {
        ck_assert_double_gt(signal_peak(wanted[c], SWEPT), SINGING);
        check_figure("blocks", filters[_i].text, signal_difference_db(wanted[c], cut[c], SWEPT),
                     -100);
        free(wanted[c]);
        free(cut[c]);
    }
}

/* So near the threshold, the seed is all that there is. */
START_TEST(the_seed_does_not_click) {
    static const char *const settings[] = {"mode = \"lp24\"; drive = 36; compensation = 1;",
                                           "mode = \"hp24\"; drive = 36;"};
    enum { FRAMES = 2000 };
    for (int cutoff = 20; cutoff < 20000; cutoff *= 5) {
        struct rig rig = rig_of(&filters[0], cutoff, 1.0001, settings[_i]);
        float y[FRAMES];
        rig_run(&rig, NULL, y, FRAMES);
        double click = 0;
        for (int i = 2; i < FRAMES; i++)
            click = fmax(click, fabsf(y[i] - 2 * y[i - 1] + y[i - 2]));
        ck_assert_double_gt(click, 0);
        check_figure("seed", settings[_i], to_db(click), -70);
        rig_close(&rig);
    }
}

/* The filter is odd, and a seed is not: with one, the two outputs would not be opposites. */
START_TEST(a_signal_gets_no_seed) {
    enum { FRAMES = 4000 };
    float *signals[2];
    for (int i = 0; i < 2; i++) {
        struct rig rig = rig_of(&filters[_i], 500, 1.1, "");
        signals[i] = signal_sine(FRAMES, 50, RATE, i ? -1e-4 : 1e-4);
        memset(signals[i], 0, sizeof(float) * 100);
        memset(signals[i] + FRAMES / 2, 0, sizeof(float) * FRAMES / 2);
        rig_run(&rig, signals[i], signals[i], FRAMES);
        rig_close(&rig);
    }
    for (int i = 0; i < FRAMES; i++)
        signals[0][i] += signals[1][i];
    ck_assert_double_gt(signal_peak(signals[1], FRAMES), 1e-5);
    ck_assert_double_eq(signal_peak(signals[0], FRAMES), 0);
    free(signals[0]);
    free(signals[1]);
}

START_TEST(other_circuits_sing_only_if_they_are_unstable_and_saturate) {
    static const struct {
        const char *signals;
        bool sings;
    } cases[] = {
        {"out = \"tanh(in - 1.2*delay(out, 1))\";", true},
        {"out = \"tanh(in - 0.99*delay(out, 1))\";", false},
        {"b = \"integrate(0.2*tanh(b) - 0.1*b - out)\"; out = \"integrate(b)\";", true},
        {"b = \"integrate(in - 0.001*b - l)\"; l = \"integrate(b)\"; out = \"tanh(1000*l)\";",
         false},
        {"out = \"tanh(integrate(in))\";", false},
        {"b = \"integrate(in + 0.1*b - out)\"; out = \"integrate(b)\";", false},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig =
            rig_effect(RATE, "type = \"circuit\"; signals = { %s };", cases[i].signals);
        const double peak = peak_of_silence(&rig, RATE / 2);
        ck_assert_msg(cases[i].sings ? peak > SINGING : peak == 0, "%s: %g", cases[i].signals,
                      peak);
        rig_close(&rig);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("singing");
    TCase *tests = tcase_create("singing");
    const int all = COUNT_OF(filters);
    tcase_add_loop_test(tests, it_starts_soon, 0, all);
    tcase_add_loop_test(tests, it_gives_zeros_up_to_its_threshold, 0, all);
    tcase_add_test(tests, linear_models_stay_silent);
    tcase_add_loop_test(tests, a_highpass_moves_the_threshold, 0, LOOPS);
    tcase_add_test(tests, a_bell_moves_the_threshold);
    tcase_add_loop_test(tests, it_starts_whenever_it_comes_to_be_past_its_threshold, 0, all);
    tcase_add_loop_test(tests, modulation_starts_every_channel_wherever_chunks_are_cut, 0, all);
    tcase_add_loop_test(tests, the_seed_does_not_click, 0, 2);
    tcase_add_loop_test(tests, a_signal_gets_no_seed, 0, all);
    tcase_add_test(tests, other_circuits_sing_only_if_they_are_unstable_and_saturate);
    suite_add_tcase(suite, tests);
    return suite;
}
