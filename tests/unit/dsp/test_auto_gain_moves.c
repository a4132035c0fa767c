/* What `auto_gain` is besides its level: a plain gain, which moves without a click or a burst. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/response.h"
#include "tests/unit/dsp/analog_rig.h"
#include "tests/unit/dsp/pink_rig.h"

#define RATE 48000.0
enum { FRAMES = 24000 };

/* The type with each control at a share of the way from its default to its top. */
static void raised(char text[SETTINGS_SIZE], const struct unit_type *type, double share) {
    sprintf(text, "type = \"%s\";", type->name);
    FOR_EACH (param, type->params, type->param_count) {
        if (is_level_control(type, param) && share > 0)
            settings_add(text, param,
                         param_from_position(param, param->initial, param->max, share));
        if (strcmp(param->name, "time") == 0)
            settings_add(text, param, 21);
    }
}

static float *render(const char *effect, bool auto_gain, const float *in) {
    struct rig rig = rig_effect(RATE, "%s auto_gain = %s;", effect, auto_gain ? "true" : "false");
    float *out = signal_silence(FRAMES);
    rig_run(&rig, in, out, FRAMES);
    rig_close(&rig);
    return out;
}

/* The one factor between the renders with it and without, on every frame from the first. */
static double gain_db(const char *effect, const float *in) {
    float *off = render(effect, false, in), *on = render(effect, true, in);
    const double db = signal_rms_db(on, FRAMES) - signal_rms_db(off, FRAMES);
    const float factor = (float)pow(10, db / 20);
    for (int i = 0; i < FRAMES; i++)
        off[i] *= factor;
    ck_assert_double_lt(signal_difference_db(on, off, FRAMES),
                        to_db(signal_peak(on, FRAMES)) - 110);
    free(off);
    free(on);
    return db;
}

START_TEST(at_the_defaults_it_changes_no_sample) {
    char effect[SETTINGS_SIZE];
    raised(effect, levelled_type(_i), 0);
    float *in = signal_noise(FRAMES, 1, 0.5);
    float *off = render(effect, false, in), *on = render(effect, true, in);
    ck_assert(signal_peak(on, FRAMES) > 0.01 && signal_difference_db(on, off, FRAMES) == -INFINITY);
    free(in);
    free(off);
    free(on);
}

START_TEST(the_gain_does_not_depend_on_the_signal) {
    char effect[SETTINGS_SIZE];
    raised(effect, levelled_type(_i), 0.7);
    float *quiet = signal_sine(FRAMES, 440, RATE, 0.001), *bursts = signal_noise(FRAMES, 1, 1);
    memset(bursts + FRAMES / 3, 0, sizeof(float) * FRAMES / 3);
    const double db = gain_db(effect, quiet);
    ck_assert_double_lt(db, -1);
    ck_assert_double_eq_tol(gain_db(effect, bursts), db, 1e-4);
    free(quiet);
    free(bursts);
}

START_TEST(a_plot_shows_it) {
    struct plan *plan = rig_plan("effects = { fx = { type = \"ladder\"; model = \"linear\";"
                                 "drive = 20; auto_gain = true; }; };");
    const double hz = 1000;
    struct response *response = response_new(
        &plan->chains[0].plan, &(struct response_request){RATE, 120, NULL, &hz, 1, FRAMES});
    response_measure(response);
    ck_assert_double_eq_tol(cabs(response->gain[0][0]), 0.25, 1e-4); /* 1 / |1 + j|^4 */
    response_free(response);
    plan_free(plan);
}

START_TEST(a_boost_is_capped) {
    float *in = signal_noise(FRAMES, 1, 0.1);
    const char *wants_more = "type = \"svf\"; model = \"saturating\"; mode = \"bandpass\"; q = 100;"
                             "cutoff = 50;";
    ck_assert_double_eq_tol(gain_db(wants_more, in), 24, 0.001);
    free(in);
}

/* From the threshold to the top of the range. */
START_TEST(a_singing_filter_keeps_its_level) {
    static const char *const filters[][2] = {
        {"type = \"ladder\";", "fx/resonance"},
        {"type = \"ladder\"; model = \"transistor\";", "fx/resonance"},
        {"type = \"diode\"; model = \"full\";", "fx/resonance"},
        {"type = \"svf\"; model = \"tanh\"; q = 2;", "fx/regen"},
        {"type = \"svf\"; model = \"saturating\"; q = 2;", "fx/regen"},
    };
    const bool regen = strstr(filters[_i][1], "regen");
    float *pink = signal_pink(RATE, 20);
    struct rig rig = rig_effect(RATE, "%s auto_gain = true;", filters[_i][0]);
    const double reference = rig_pink_level(&rig, pink, 0, 1);
    for (int step = 0; step <= 2; step++) {
        rig_set(&rig, filters[_i][1], regen ? 0.25 + 0.125 * step : 1 + 0.125 * step, 20);
        const double error = rig_pink_level(&rig, pink, 0.3, 1) - reference;
        check_figure("level past oscillation", filters[_i][0], fabs(error), 3);
    }
    rig_close(&rig);
    free(pink);
}

static double click(const char *effect, bool auto_gain, const char *name, double value) {
    char path[64];
    snprintf(path, sizeof path, "fx/%s", name);
    struct rig rig = rig_effect(RATE, "%s auto_gain = %s;", effect, auto_gain ? "true" : "false");
    const double db = rig_click_of_set(&rig, path, value);
    rig_close(&rig);
    return db;
}

/* Distortion and sweeps have a figure of their own, which is that of the steady sound. */
static double steady(const char *effect, bool auto_gain) {
    return click(effect, auto_gain, "level", 0);
}

START_TEST(it_does_not_click) {
    const struct unit_type *type = levelled_type(_i);
    char plain[SETTINGS_SIZE], high[SETTINGS_SIZE];
    raised(plain, type, 0);
    FOR_EACH (param, type->params, type->param_count) {
        if (!is_level_control(type, param))
            continue;
        const double top = param_from_position(param, param->initial, param->max, 0.75);
        memcpy(high, plain, sizeof high);
        settings_add(high, param, top);
        const double floor = fmax(steady(high, true), steady(plain, true)) + 1;
        const double either = fmax(floor, steady(high, false) + 1);
        check_figure("click up", high, click(plain, true, param->name, top), fmax(-66, floor));
        check_figure("click down", high, click(high, true, param->name, param->initial),
                     fmax(-66, floor));
        check_figure("click on", high, click(high, false, "auto_gain", 1), fmax(-70, either));
        check_figure("click off", high, click(high, true, "auto_gain", 0), fmax(-70, either));
    }
}

START_TEST(a_value_that_steps_does_not_click) {
    static const struct {
        const char *effect, *name;
        double value;
    } steps[] = {
        {"type = \"delay\"; time = 0.1; feedback = -0.8;", "time", 100},
        {"type = \"delay\"; time = 0.1; feedback = 0.8;", "sync", 0.1},
        {"type = \"flanger\"; depth = 0.1; delay = 0.2; feedback = 0.8;", "invert", 1},
        {"type = \"flanger\"; depth = 0.1; feedback = 0.8;", "voices", 4},
        {"type = \"ladder\"; model = \"linear\"; resonance = 0.8;", "mode", 5},
        {"type = \"svf\"; q = 20; mode = \"bandpass\"; cutoff = 3000;", "mode", 0},
    };
    check_figure("click", steps[_i].effect,
                 click(steps[_i].effect, true, steps[_i].name, steps[_i].value), -70);
}

/* By how much the loudest 2 ms after a change pass those of the same noise at both settings. */
static double burst_db(const char *effect, const char *path, double value, double glide_ms) {
    enum { WINDOW = 96, HEARD = 50 * WINDOW };
    struct rig rig = rig_effect(RATE, "%s auto_gain = true;", effect);
    float *pink = signal_pink(RATE, 20), *out = signal_silence(PINK_FRAMES);
    double loudest[3] = {-INFINITY, -INFINITY, -INFINITY};
    rig_pink_level(&rig, pink, strstr(effect, "delay") ? 10 : 0, 1);
    for (int part = 0; part < 3; part++) {
        if (part == 1)
            rig_set(&rig, path, value, glide_ms);
        rig_run(&rig, pink, out, PINK_FRAMES);
        for (int i = 0; i < HEARD; i += WINDOW)
            loudest[part] = fmax(loudest[part], signal_rms_db(out + i, WINDOW));
    }
    rig_close(&rig);
    free(pink);
    free(out);
    return loudest[1] - fmax(loudest[0], loudest[2]);
}

/* With a glide of 20 ms, and with none. */
START_TEST(a_jump_lets_no_burst_through) {
    static const struct {
        const char *effect, *path;
        double value;
    } jumps[] = {
        {"type = \"drive\";", "fx/drive", 36},
        {"type = \"drive\"; drive = 36;", "fx/drive", 0},
        {"type = \"ladder\"; model = \"linear\";", "fx/drive", 36},
        {"type = \"ladder\"; model = \"linear\"; cutoff = 100; drive = 36;", "fx/drive", 0},
        {"type = \"ladder\"; drive = 36;", "fx/model", 1},
        {"type = \"diode\"; resonance = 0.8;", "fx/resonance", 0},
        {"type = \"svf\"; model = \"tanh\"; mode = \"notch\";", "fx/drive", 36},
        {"type = \"delay\"; time = 90; feedback = 0.99;", "fx/feedback", 0},
    };
    for (int glide = 0; glide <= 20; glide += 20)
        check_figure(glide ? "burst" : "burst of a step", jumps[_i].effect,
                     burst_db(jumps[_i].effect, jumps[_i].path, jumps[_i].value, glide), 4.5);
}

/* The gain is the ratio of two renders. One that followed would swing by over 2 dB. */
START_TEST(modulation_at_audio_rate_does_not_make_it_flutter) {
    float *out[2], *in = signal_noise(FRAMES, 1, 0.2);
    for (int on = 0; on < 2; on++) {
        struct rig rig =
            rig_chain(RATE,
                      "channels = 1; modulators = { m = { type = \"lfo\"; rate = 437; }; };"
                      "effects = { fx = { type = \"ladder\"; resonance = 0.5; auto_gain = %s;"
                      "mod = { resonance = { m = 0.4; }; }; }; };",
                      on ? "true" : "false");
        out[on] = signal_silence(FRAMES);
        rig_run(&rig, in, out[on], FRAMES);
        rig_close(&rig);
    }
    double least = INFINITY, most = -INFINITY;
    for (int i = FRAMES / 2; i < FRAMES; i++) {
        if (fabsf(out[0][i]) > 1e-4f) {
            least = fmin(least, to_db(out[1][i] / out[0][i]));
            most = fmax(most, to_db(out[1][i] / out[0][i]));
        }
    }
    ck_assert(isfinite(most - least));
    check_figure("flutter", "ladder", most - least, 0.5);
    free(in);
    free(out[0]);
    free(out[1]);
}

/* A square wave that stands almost still holds the two channels' drives 24 dB apart. */
START_TEST(each_channel_has_its_own) {
    struct rig rig = rig_chain(
        RATE, "channels = 2; modulators = { m = { type = \"lfo\"; shape = \"square\"; rate = 0.01;"
              "phase = 90; stereo = 180; }; }; effects = { fx = { type = \"drive\"; drive = 12;"
              "auto_gain = true; mod = { drive = { m = 12; }; }; }; };");
    float *pink = signal_pink(RATE, 20);
    float *out[] = {signal_silence(PINK_FRAMES), signal_silence(PINK_FRAMES)};
    rig_run_channels(&rig, (const float *[]){pink, pink}, out, PINK_FRAMES);
    ck_assert_double_gt(signal_difference_db(out[0], out[1], PINK_FRAMES), -20);
    for (int c = 0; c < 2; c++) {
        ck_assert_double_eq_tol(signal_rms_db(out[c], PINK_FRAMES), -18, 0.5);
        free(out[c]);
    }
    free(pink);
    rig_close(&rig);
}

/* Off and on again within one chunk of the larger size. */
START_TEST(toggling_does_not_depend_on_the_block_size) {
    float *out[2];
    for (int i = 0; i < 2; i++) {
        struct rig rig = rig_effect(RATE, "type = \"ladder\"; drive = 30; auto_gain = true;");
        rig.block = i ? 1 : 256;
        float *y = out[i] = signal_noise(3000, 1, 0.5);
        rig_run(&rig, y, y, 1000);
        rig_set(&rig, "fx/auto_gain", 0, 1);
        rig_run(&rig, y + 1000, y + 1000, 70);
        rig_set(&rig, "fx/auto_gain", 1, 1);
        rig_set(&rig, "fx/drive", 5, 20);
        rig_run(&rig, y + 1070, y + 1070, 1930);
        rig_close(&rig);
    }
    ck_assert_double_lt(signal_difference_db(out[0], out[1], 3000), -100);
    free(out[0]);
    free(out[1]);
}

Suite *test_suite(void) {
    const int types = levelled_type_count();
    Suite *suite = suite_create("auto_gain_moves");
    TCase *tests = tcase_create("auto_gain_moves");
    tcase_add_loop_test(tests, at_the_defaults_it_changes_no_sample, 0, types);
    tcase_add_loop_test(tests, the_gain_does_not_depend_on_the_signal, 0, types);
    tcase_add_test(tests, a_plot_shows_it);
    tcase_add_test(tests, a_boost_is_capped);
    tcase_add_loop_test(tests, a_singing_filter_keeps_its_level, 0, 5);
    tcase_add_loop_test(tests, it_does_not_click, 0, types);
    tcase_add_loop_test(tests, a_value_that_steps_does_not_click, 0, 6);
    tcase_add_loop_test(tests, a_jump_lets_no_burst_through, 0, 8);
    tcase_add_test(tests, modulation_at_audio_rate_does_not_make_it_flutter);
    tcase_add_test(tests, each_channel_has_its_own);
    tcase_add_test(tests, toggling_does_not_depend_on_the_block_size);
    suite_add_tcase(suite, tests);
    return suite;
}
