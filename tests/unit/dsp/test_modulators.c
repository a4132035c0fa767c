/* Each modulator is read off a constant signal whose level it moves. */
#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000, FRAMES = RATE };

static struct rig probe(const char *modulators) {
    return rig_chain(RATE,
                     "modulators = { %s }; effects = { fx = { type = \"gain\"; mod = { level = { m "
                     "= 1; }; }; }; };",
                     modulators);
}

/* The values of "m" on one channel. The input is `level`, and a tenth of it in the second half. */
static float *trace_of(struct rig *rig, int channel, float level) {
    float *in = signal_silence(FRAMES), *out = signal_silence(FRAMES);
    for (int i = 0; i < FRAMES; i++)
        in[i] = i < FRAMES / 2 ? level : level / 10;
    rig_run_channels(rig, (const float *[]){in, in},
                     (float *[]){channel ? NULL : out, channel ? out : NULL}, FRAMES);
    for (int i = 0; i < FRAMES; i++)
        out[i] = (float)to_db(out[i] / in[i]);
    free(in);
    rig_close(rig);
    return out;
}

static float *trace(const char *modulators, int channel) {
    struct rig rig = probe(modulators);
    return trace_of(&rig, channel, 0.5f);
}

static double shape_at(int shape, double turns) {
    const double at = turns - floor(turns);
    const double shapes[] = {sin(2 * M_PI * at), asin(sin(2 * M_PI * at)) * 2 / M_PI, 2 * at - 1,
                             at < 0.5 ? 1 : -1};
    return shapes[shape];
}

START_TEST(each_periodic_shape_has_its_rate_phase_and_stereo) {
    for (int c = 0; c < 2; c++) {
        float *got = trace(
            effect_text("m = { type = \"lfo\"; shape = %d; rate = 7; phase = -45; stereo = 90; };",
                        _i),
            c);
        for (int i = 0; i < FRAMES; i++) {
            const double turns = 7.0 * i / RATE - 0.125 + 0.25 * c;
            const bool in_edge = _i >= 2 && fmod(turns + 1 + 1e-6, 0.5) > 0.5 - 0.005 * 7;
            if (!in_edge && fabs(got[i] - shape_at(_i, turns + 1e-9)) > 1e-4)
                ck_abort_msg("frame %d is %f", i, got[i]);
        }
        for (int i = 1; i < FRAMES; i++)
            ck_assert(fabsf(got[i] - got[i - 1]) < 2 * 1.51 / (0.005 * RATE));
        free(got);
    }
}

START_TEST(sync_follows_the_tempo_and_a_modulator_moves_a_modulator) {
    struct rig rig = probe("m = { type = \"lfo\"; rate = 99; sync = 0.5; };");
    chain_set_tempo(rig.chain, 90);
    float *synced = trace_of(&rig, 0, 0.5f);
    float *moved = trace("c = { type = \"control\"; value = 0.5; };"
                         "m = { type = \"lfo\"; rate = 0.75; mod = { rate = { c = 4; }; }; };",
                         0);
    float *wanted = signal_sine(FRAMES, 3, RATE, 1);
    ck_assert_double_lt(signal_difference_db(synced, wanted, FRAMES), -90);
    ck_assert_double_lt(signal_difference_db(moved, wanted, FRAMES), -90);
    free(synced);
    free(moved);
    free(wanted);
}

START_TEST(random_shapes_are_uniform_and_seeded) {
    enum { PERIOD = 48, CYCLES = FRAMES / PERIOD };
    float *held = trace("m = { type = \"lfo\"; shape = \"random\"; rate = 1000; seed = 5; };", 0);
    float *drift = trace("m = { type = \"lfo\"; shape = \"drift\"; rate = 1000; seed = 5; };", 1);
    float *other = trace("m = { type = \"lfo\"; shape = \"random\"; rate = 1000; seed = 6; };", 0);
    double sum = 0, power = 0, shared = 0;
    for (int i = 0; i < FRAMES - PERIOD; i += PERIOD) {
        ck_assert_double_eq_tol(held[i + 1], held[i + 40], 1e-5);
        ck_assert_double_eq_tol(drift[i + PERIOD / 2], (held[i + 1] + held[i + PERIOD + 1]) / 2,
                                1e-4);
        sum += held[i + 1];
        power += held[i + 1] * held[i + 1];
        shared += held[i + 1] * other[i + 1];
    }
    ck_assert_double_le(signal_peak(held, FRAMES), 1.0001);
    ck_assert_double_eq_tol(sum / CYCLES, 0, 0.06);
    ck_assert_double_eq_tol(power / CYCLES, 1 / 3.0, 0.03);
    ck_assert_double_eq_tol(shared / CYCLES, 0, 0.04);
    free(held);
    free(drift);
    free(other);
}

START_TEST(steps_go_round_and_glide) {
    static const double values[] = {1, -2, 0.5};
    float *got =
        trace(_i ? "m = { type = \"steps\"; values = [1, -2, 0.5]; sync = 0.2; glide = 20; };"
                 : "m = { type = \"steps\"; values = [1, -2, 0.5]; rate = 10; glide = 20; };",
              0);
    for (int step = 0; step < 10; step++) {
        const double before = values[step ? (step - 1) % 3 : 0], now = values[step % 3];
        ck_assert_double_eq_tol(got[step * 4800 + 480], (before + now) / 2, 1e-3);
        ck_assert_double_eq_tol(got[step * 4800 + 961], now, 1e-4);
        ck_assert_double_eq_tol(got[step * 4800 + 4799], now, 1e-4);
    }
    free(got);
}

START_TEST(an_envelope_has_its_time_constants) {
    float *got = trace("m = { type = \"envelope\"; attack = 10; release = 100; gain = 3; };", 1);
    const double top = 0.5 * pow(10, 3 / 20.0);
    for (int i = 0; i < FRAMES / 2; i += 97) {
        ck_assert_double_eq_tol(got[i], top * -expm1(-(i + 1) / 480.0), 1e-4);
        ck_assert_double_eq_tol(got[FRAMES / 2 + i], top * (0.1 + 0.9 * exp(-(i + 1) / 4800.0)),
                                1e-4);
    }
    free(got);
}

START_TEST(an_envelope_listens_to_an_effect_and_stops_at_one) {
    struct rig rig = rig_chain(
        RATE, "modulators = { m = { type = \"envelope\"; from = \"up\"; release = 1; }; };"
              "effects = { up = { type = \"gain\"; level = 20; };"
              "fx = { type = \"gain\"; from = \"input\"; mod = { level = { m = 1; }; }; }; };");
    float *got = trace_of(&rig, 0, 0.5f);
    ck_assert_double_eq_tol(got[FRAMES / 4], 1, 1e-4);
    ck_assert_double_eq_tol(got[FRAMES - 1], 0.5, 1e-4);
    free(got);
}

START_TEST(a_modulations_amount_is_live) {
    struct rig rig = probe("m = { type = \"control\"; value = 0.5; };");
    rig_set(&rig, "fx/mod/level/m", -8, 500);
    float *got = trace_of(&rig, 0, 0.5f);
    ck_assert_double_eq_tol(got[FRAMES / 4], 0.5 * (1 - 8) / 2, 1e-3);
    ck_assert_double_eq_tol(got[FRAMES - 1], -4, 1e-4);
    free(got);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("modulators");
    TCase *tests = tcase_create("modulators");
    tcase_add_loop_test(tests, each_periodic_shape_has_its_rate_phase_and_stereo, 0, 4);
    tcase_add_test(tests, sync_follows_the_tempo_and_a_modulator_moves_a_modulator);
    tcase_add_test(tests, random_shapes_are_uniform_and_seeded);
    tcase_add_loop_test(tests, steps_go_round_and_glide, 0, 2);
    tcase_add_test(tests, an_envelope_has_its_time_constants);
    tcase_add_test(tests, an_envelope_listens_to_an_effect_and_stops_at_one);
    tcase_add_test(tests, a_modulations_amount_is_live);
    suite_add_tcase(suite, tests);
    return suite;
}
