/* The built-in filters, written as circuits, give the same samples. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/dsp/rig.h"

enum { FRAMES = 6000, CHANNELS = 2 };

#define STAGES                                                                                     \
    "y1 = \"integrate(u - y1)\"; y2 = \"integrate(y1 - y2)\"; y3 = \"integrate(y2 - y3)\";"        \
    "out = \"integrate(y3 - out)\";"
#define RESONANCE "params = { resonance = { value = 0.8; min = 0; max = 1.25; }; };"

struct pair {
    const char *built_in, *circuit;
    const char *frequency; /* the built-in one's name for `cutoff` */
    const char *second;    /* a further route, for both */
};

static const struct pair linear[] = {
    {"type = \"svf\"; q = 4;",
     "params = { q = { value = 4; min = 0.1; max = 100; curve = \"log\"; }; };"
     "signals = { hp = \"in - bp/q - out\"; bp = \"integrate(hp)\"; out = \"integrate(bp)\"; };",
     "cutoff", "q = { slow = 1; };"},
    {"type = \"svf\"; mode = \"highpass\"; q = 4;",
     "params = { q = { value = 4; min = 0.1; max = 100; curve = \"log\"; }; };"
     "signals = { out = \"in - bp/q - integrate(bp)\"; bp = \"integrate(out)\"; };",
     "cutoff", "q = { slow = 1; };"},
    {"type = \"ladder\"; model = \"linear\"; resonance = 0.8;",
     RESONANCE "signals = { u = \"in - 4*resonance*out\";" STAGES "};", "cutoff",
     "resonance = { slow = 0.15; };"},
    {"type = \"diode\"; model = \"linear\"; resonance = 0.8;",
     RESONANCE "signals = { root2 = \"1.4142135624\"; u = \"in - 17*resonance*out\";"
               "y1 = \"integrate(root2 * (u + y2 - y1))\";"
               "y2 = \"integrate(root2 * ((y1 + y3)/2 - y2))\";"
               "y3 = \"integrate(root2 * ((y2 + out)/2 - y3))\";"
               "out = \"integrate(root2 * (y3/2 - out))\"; };",
     "cutoff", "resonance = { slow = 0.15; };"},
    {"type = \"phaser\"; stages = 4; depth = 0; feedback = 0.7;",
     "params = { feedback = { value = 0.7; min = -0.95; max = 0.95; }; };"
     "signals = { u = \"in + feedback*a4\"; out = \"(u + a4)/2\";"
     "l1 = \"integrate(u - l1)\"; a1 = \"2*l1 - u\"; l2 = \"integrate(a1 - l2)\";"
     "a2 = \"2*l2 - a1\"; l3 = \"integrate(a2 - l3)\"; a3 = \"2*l3 - a2\";"
     "l4 = \"integrate(a3 - l4)\"; a4 = \"2*l4 - a3\"; };",
     "freq", "feedback = { slow = 0.2; };"},
};

/* Each is driven with 24 dB of gain. */
#define DRIVEN(model) "type = \"ladder\"; model = \"" model "\"; resonance = 0.8; drive = 24;"
#define POINT(curve) "u = \"" curve "(15.848932*in - 4*resonance*out)\";"

static const struct pair driven[] = {
    {DRIVEN("tanh"), RESONANCE "signals = {" POINT("tanh") STAGES "};"},
    {DRIVEN("hyperbolic"), RESONANCE "signals = {" POINT("hyperbolic") STAGES "};"},
    {DRIVEN("parabolic"), RESONANCE "signals = {" POINT("parabolic") STAGES "};"},
    {DRIVEN("transistor"),
     RESONANCE "signals = {" POINT(
         "tanh") "y1 = \"integrate(u - tanh(y1))\";"
                 "y2 = \"integrate(tanh(y1) - tanh(y2))\"; y3 = \"integrate(tanh(y2) - tanh(y3))\";"
                 "out = \"integrate(tanh(y3) - tanh(out))\"; };"},
};

enum movement { STILL, SWEPT, SWEPT_APART, MOVEMENTS };

struct trial {
    double rate, cutoff;
    enum movement movement;
    const char *keys; /* for both */
};

static void render(const char *type, const char *keys, const char *frequency, const char *second,
                   struct trial trial, float *const *out) {
    char routes[200] = "";
    if (trial.movement != STILL)
        snprintf(routes, sizeof routes, "mod = { %s = { fast = 2; }; %s };", frequency, second);
    struct rig rig = rig_chain(trial.rate,
                               "ceiling = 60; modulators = {"
                               "  fast = { type = \"lfo\"; rate = 1370; stereo = %d; };"
                               "  slow = { type = \"lfo\"; rate = 310; }; };"
                               "effects = { fx = { %s %s %s = %g; %s %s }; };",
                               trial.movement == SWEPT_APART ? 90 : 0, type, keys, frequency,
                               trial.cutoff, routes, trial.keys);
    rig_run_channels(&rig, (const float *const *)out, out, FRAMES);
    rig_close(&rig);
}

static void check_null(struct pair pair, struct trial trial, double limit_db) {
    float *expected[CHANNELS], *got[CHANNELS];
    for (int c = 0; c < CHANNELS; c++) {
        expected[c] = signal_noise(FRAMES, c, 0.5);
        got[c] = signal_noise(FRAMES, c, 0.5);
    }
    render("", pair.built_in, pair.frequency, pair.second, trial, expected);
    render("type = \"circuit\";", pair.circuit, "cutoff", pair.second, trial, got);
    for (int c = 0; c < CHANNELS; c++) {
        const double residue = signal_difference_db(expected[c], got[c], FRAMES);
        ck_assert_double_gt(signal_peak(expected[c], FRAMES), 1e-3);
        ck_assert_msg(residue < limit_db, "%s %s at %g Hz of %g, movement %d: %.1f dBFS",
                      pair.built_in, trial.keys, trial.cutoff, trial.rate, trial.movement, residue);
        free(expected[c]);
        free(got[c]);
    }
}

static const double cutoffs[] = {60, 1000, 5000, 18000};

START_TEST(linear_circuits_null_against_the_built_in_effects) {
    static const double rates[] = {44100, 48000, 96000};
    for (int r = 0; r < COUNT_OF(rates); r++) {
        for (int c = 0; c < COUNT_OF(cutoffs); c++)
            check_null(linear[_i / MOVEMENTS],
                       (struct trial){rates[r], cutoffs[c], _i % MOVEMENTS, ""}, -90);
    }
}
END_TEST

START_TEST(saturating_ladders_null_when_driven_hard) {
    static const char *const factors[] = {"oversample = 1;", "", "oversample = 4;"};
    struct pair pair = driven[_i / MOVEMENTS];
    pair.frequency = "cutoff";
    pair.second = "resonance = { slow = 0.15; };";
    for (int f = 0; f < COUNT_OF(factors); f++) {
        for (int c = 0; c < COUNT_OF(cutoffs); c++) {
            /* Swept to 0.49 of the rate, five coupled saturators magnify either side's rounding. */
            const bool touchy =
                _i / MOVEMENTS == 3 && _i % MOVEMENTS && f == 0 && cutoffs[c] > 12000;
            check_null(pair, (struct trial){48000, cutoffs[c], _i % MOVEMENTS, factors[f]},
                       touchy ? -65 : -75);
        }
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("circuit nulls");
    TCase *tests = tcase_create("nulls");
    tcase_add_loop_test(tests, linear_circuits_null_against_the_built_in_effects, 0,
                        COUNT_OF(linear) * MOVEMENTS);
    tcase_add_loop_test(tests, saturating_ladders_null_when_driven_hard, 0,
                        COUNT_OF(driven) * MOVEMENTS);
    suite_add_tcase(suite, tests);
    return suite;
}
