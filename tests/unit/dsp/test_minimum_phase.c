/* oversample_phase = "minimum", and the paths that have to keep in phase with it. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000, FRAMES = 1024, CHANNELS = 9 };

#define MINIMUM "oversample_phase = \"minimum\";"
#define DRIVE "type = \"drive\";" MINIMUM
#define FAINT 0x1p-20f

/* Each passes a faint signal unchanged, but for its oversampling. */
static const char *const wires[] = {
    "type = \"drive\";",
    "type = \"svf\"; model = \"tanh\"; mode = \"bell\";",
    "type = \"circuit\"; signals = { out = \"tanh(in)\"; };",
};

/* Of the last channel. */
static void impulse_response(struct rig *rig, float *out) {
    const float *in[DSP_MAX_CHANNELS] = {0};
    float *to[DSP_MAX_CHANNELS] = {0};
    memset(out, 0, sizeof(float) * FRAMES);
    out[0] = FAINT;
    in[rig->channels - 1] = to[rig->channels - 1] = out;
    rig_run_channels(rig, in, to, FRAMES);
}

static double complex gain_at(const float *response, double hz) {
    return signal_spectrum(response, FRAMES, hz, RATE) / FAINT;
}

static double group_delay(const float *response, double hz) {
    return carg(gain_at(response, hz - 1) / gain_at(response, hz + 1)) * RATE / (4 * M_PI);
}

/* It is flat up to 20 kHz, and the bass is as late as the chain reports. */
static void check_flat(struct rig *rig, const char *name, double gain) {
    float response[FRAMES];
    impulse_response(rig, response);
    double worst = 0;
    for (int hz = 0; hz <= 20000; hz += 500)
        worst = fmax(worst, fabs(to_db(cabs(gain_at(response, hz)) / gain)));
    check_figure("ripple in 0.001 dB", name, 1000 * worst, 20);
    ck_assert_double_eq_tol(group_delay(response, 100), chain_report(rig->chain).latency, 0.51);
}

START_TEST(it_delays_by_five_frames_at_most) {
    struct rig rig = rig_effect(RATE, "%s oversample_phase = \"Minimum\";", wires[_i]);
    float response[FRAMES];
    impulse_response(&rig, response);
    ck_assert_int_le(chain_report(rig.chain).latency, 5);
    ck_assert_double_gt(signal_peak(response, 6), signal_peak(response + 6, FRAMES - 6));
    for (int hz = 100; hz < 15000; hz *= 2)
        check_figure("group delay", wires[_i], group_delay(response, hz), 5);
    rig_close(&rig);
}

START_TEST(the_round_trip_and_a_mix_are_flat) {
    for (int shift = 0; shift < 4; shift++) {
        for (int halves = 1; halves <= 2; halves++) {
            const char *effect = effect_text("%s oversample = %d; mix = %f;" MINIMUM, wires[_i],
                                             1 << shift, halves / 2.0);
            struct rig rig =
                rig_chain(RATE, "channels = %d; effects = { fx = { %s }; };", CHANNELS, effect);
            check_flat(&rig, effect, 1);
            rig_close(&rig);
        }
    }
}

/* Both ways of oversampling are flat, so a filter has the same magnitude with either. */
START_TEST(a_filter_keeps_its_response_and_its_mix) {
    static const char *const filters[] = {"type = \"ladder\"; resonance = 0.6;",
                                          "type = \"diode\"; resonance = 0.6;",
                                          "type = \"svf\"; model = \"saturating\"; q = 3;"};
    float responses[2][FRAMES];
    for (int i = 0; i < 2; i++) {
        struct rig rig =
            rig_effect(RATE, "%s cutoff = 6000; mix = 0.7; %s", filters[_i], i ? MINIMUM : "");
        impulse_response(&rig, responses[i]);
        ck_assert_int_eq(chain_report(rig.chain).latency, i ? 3 : 29);
        rig_close(&rig);
    }
    for (int hz = 0; hz <= 20000; hz += 500)
        ck_assert_double_eq_tol(cabs(gain_at(responses[0], hz)), cabs(gain_at(responses[1], hz)),
                                1e-3);
}

START_TEST(a_channel_that_it_leaves_alone_stays_in_phase) {
    struct rig rig = rig_chain(
        RATE, "effects = { fx = { " DRIVE "oversample = %d; channels = [\"FL\"]; }; };", 1 << _i);
    float *left = signal_sine(FRAMES, 15000, RATE, FAINT), right[FRAMES];
    rig_run_channels(&rig, (const float *[]){left, left}, (float *[]){left, right}, FRAMES);
    ck_assert_double_lt(signal_difference_db(left + 200, right + 200, FRAMES - 200),
                        to_db(FAINT) - 60);
    free(left);
    rig_close(&rig);
}

enum { EFFECTS = 6 };

/* Every effect takes from one or two before it, at a level that makes up for that. */
static struct rig random_network(uint64_t *seed) {
    struct arena arena = {0};
    const char *effects = "";
    for (int i = 0; i < EFFECTS; i++) {
        const char *from = i ? arena_printf(&arena, "\"e%d\"", i - 1) : "\"input\"";
        const int other = random_below(seed, i + 1) - 1;
        if (other < i - 1)
            from = other < 0 ? arena_printf(&arena, "%s, \"input\"", from)
                             : arena_printf(&arena, "%s, \"e%d\"", from, other);
        effects = arena_printf(&arena, "%s s%d = { type = \"gain\"; from = [%s]; level = %f; };",
                               effects, i, from, other < i - 1 ? to_db(0.5) : 0);
        const char *phase = random_below(seed, 4) ? MINIMUM : "";
        const int factor = 1 << random_below(seed, 4);
        effects = arena_printf(&arena, "%s e%d = { %s %s oversample = %d; mix = %f; };", effects, i,
                               wires[1], phase, factor, random_between(seed, 0, 1));
    }
    struct rig rig = rig_chain(RATE, "channels = %d; mix = 0.6; effects = { %s };",
                               1 + random_below(seed, CHANNELS), effects);
    arena_free(&arena);
    return rig;
}

static void change_a_lag(struct rig *rig, uint64_t *seed) {
    const int effect = random_below(seed, EFFECTS);
    const char *param = random_below(seed, 2) ? "bypass" : "model";
    rig_set(rig, effect_text("e%d/%s", effect, param), random_below(seed, 2), 20);
}

START_TEST(no_network_combs) {
    uint64_t seed = (uint64_t)_i;
    struct rig rig = random_network(&seed);
    for (int round = 0; round < 4; round++) {
        check_flat(&rig, "a network", 1);
        change_a_lag(&rig, &seed);
        change_a_lag(&rig, &seed);
        rig_run(&rig, NULL, NULL, RATE / 16);
    }
    rig_close(&rig);
}

START_TEST(blocks_do_not_matter) {
    enum { STEP = 700, STEPS = 8 };
    float *signals[2];
    for (int i = 0; i < 2; i++) {
        uint64_t seed = (uint64_t)_i;
        struct rig rig = random_network(&seed);
        rig.block = i ? 37 : 4096;
        signals[i] = signal_noise(STEP * STEPS, 1, 0.1);
        for (int at = 0; at < STEP * STEPS; at += STEP) {
            rig_run(&rig, signals[i] + at, signals[i] + at, STEP);
            change_a_lag(&rig, &seed);
        }
        rig_close(&rig);
    }
    ck_assert_double_lt(signal_difference_db(signals[0], signals[1], STEP * STEPS), -100);
    free(signals[0]);
    free(signals[1]);
}

/* `a` and `b` in series, beside `c`. The delay would bring back any step that it was given. */
#define BRANCHES                                                                                   \
    "mix = 0.8; effects = { a = { type = \"ladder\"; resonance = 0.8; mix = 0.7; %s };"            \
    "b = { type = \"drive\"; mix = 0.5; %s }; c = { type = \"drive\"; from = [\"input\"]; %s };"   \
    "d = { type = \"delay\"; from = [\"b\", \"c\"]; time = 50; mix = 0.5; level = -6; }; };"

START_TEST(switches_do_not_click) {
    static const char *const paths[] = {"a/bypass", "b/bypass", "c/bypass", "bypass", "a/model"};
    FOR_EACH (path, paths, COUNT_OF(paths)) {
        for (int to = 0; to < 2; to++) {
            struct rig rig = rig_chain(RATE, BRANCHES, MINIMUM, MINIMUM, _i ? MINIMUM : "");
            rig_set(&rig, *path, !to, 0);
            check_figure("click", *path, rig_click_of_set(&rig, *path, to), -70);
            rig_close(&rig);
        }
    }
}

static const char *branches(int minimum) {
    return effect_text(BRANCHES, minimum & 1 ? MINIMUM : "", minimum & 2 ? MINIMUM : "",
                       minimum & 4 ? MINIMUM : "");
}

static void reload(struct rig *rig, const void *minimum) {
    rig_reload(rig, "%s", branches(*(const int *)minimum));
}

START_TEST(reloads_do_not_click) {
    for (int to = 0; to < 8; to++) {
        struct rig rig = rig_chain(RATE, "%s", branches(_i));
        check_figure("click", "reload", rig_click(&rig, reload, &to), -66);
        rig_close(&rig);
    }
}

START_TEST(a_reload_that_changes_nothing_is_unheard) {
    enum { HALF = 2000 };
    float *signals[2];
    for (int i = 0; i < 2; i++) {
        struct rig rig = rig_chain(RATE, "%s", branches(3));
        signals[i] = signal_noise(2 * HALF, 1, 0.3);
        rig_run(&rig, signals[i], signals[i], HALF);
        if (i)
            reload(&rig, &(int){3});
        rig_run(&rig, signals[i] + HALF, signals[i] + HALF, HALF);
        rig_close(&rig);
    }
    ck_assert_double_lt(signal_difference_db(signals[0], signals[1], 2 * HALF), -120);
    free(signals[0]);
    free(signals[1]);
}

START_TEST(a_bad_phase_is_refused) {
    static const char *const values[] = {"\"min\"", "\"\"", "1", "true", "[\"minimum\"]"};
    FOR_EACH (value, values, COUNT_OF(values)) {
        const char *errors =
            rig_errors("effects = { fx = { %s oversample_phase = %s; }; };", wires[_i], *value);
        ck_assert_msg(strstr(errors, "oversample_phase must be \"linear\" or \"minimum\""),
                      "%s gave \"%s\"", *value, errors);
    }
}

START_TEST(a_circuits_own_param_wins) {
    struct rig rig = rig_effect(
        RATE, "type = \"circuit\"; params = { oversample_phase = { value = 1; }; };"
              "signals = { out = \"oversample_phase * tanh(in)\"; }; oversample_phase = 0.25;"
              "built-in-" MINIMUM);
    check_flat(&rig, "a circuit", 0.25);
    ck_assert_int_eq(chain_report(rig.chain).latency, 3);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("minimum phase");
    TCase *tests = tcase_create("minimum phase");
    tcase_add_loop_test(tests, it_delays_by_five_frames_at_most, 0, COUNT_OF(wires));
    tcase_add_loop_test(tests, the_round_trip_and_a_mix_are_flat, 0, COUNT_OF(wires));
    tcase_add_loop_test(tests, a_filter_keeps_its_response_and_its_mix, 0, 3);
    tcase_add_loop_test(tests, a_channel_that_it_leaves_alone_stays_in_phase, 1, 4);
    tcase_add_loop_test(tests, no_network_combs, 0, 20);
    tcase_add_loop_test(tests, blocks_do_not_matter, 0, 10);
    tcase_add_loop_test(tests, switches_do_not_click, 0, 2);
    tcase_add_loop_test(tests, reloads_do_not_click, 0, 8);
    tcase_add_test(tests, a_reload_that_changes_nothing_is_unheard);
    tcase_add_loop_test(tests, a_bad_phase_is_refused, 0, COUNT_OF(wires));
    tcase_add_test(tests, a_circuits_own_param_wins);
    suite_add_tcase(suite, tests);
    return suite;
}
