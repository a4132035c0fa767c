/* `auto_gain` holds the level of pink noise: real renders, of settings from the parameter tables.
 * The reference is always a render without it, with the controls at their defaults. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/loudness/loudness.h"
#include "tests/unit/dsp/pink_rig.h"

#define BOUND_DB 2.0
#define RATE 48000.0

enum { MOST_PARAMS = 16 };

struct trial {
    const struct unit_type *type;
    double rate;
    const float *pink;
    int oversample; /* 0 for the default */
    double values[MOST_PARAMS];
};

struct worst {
    double db;
    int renders;
    char text[SETTINGS_SIZE];
};

static struct trial trial_at_defaults(const struct unit_type *type, double rate,
                                      const float *pink) {
    struct trial trial = {type, rate, pink};
    ck_assert_int_le(type->param_count, MOST_PARAMS);
    for (int i = 0; i < type->param_count; i++)
        trial.values[i] = type->params[i].initial;
    return trial;
}

static double value_of(const struct trial *trial, const char *name) {
    const struct param_info *param = type_param(trial->type, name);
    return param ? trial->values[param - trial->type->params] : 0;
}

static double level(const struct trial *trial, bool auto_gain, char text[SETTINGS_SIZE]) {
    const struct unit_type *type = trial->type;
    int used = sprintf(text, "type = \"%s\";", type->name);
    if (trial->oversample)
        sprintf(text + used, " oversample = %d;", trial->oversample);
    for (int i = 0; i < type->param_count; i++) {
        if (trial->values[i] != type->params[i].initial)
            settings_add(text, &type->params[i], trial->values[i]);
    }

    /* An echo must build up. A sweep must go through a whole cycle, and a random one several. */
    const double k = value_of(trial, "feedback"), sweep = value_of(trial, "rate");
    const double synced = value_of(trial, "sync") / 2;
    const double echo = synced > 0 ? synced : value_of(trial, "time") / 1000;
    const double ring = (echo + value_of(trial, "delay") / 1000) / (1 - k * k);
    const int cycles = strstr(text, "random") || strstr(text, "drift") ? 4 : 1;
    const int periods =
        sweep > 0 ? (int)ceil(cycles * trial->rate / sweep / PINK_FRAMES - 0.01) : 1;
    struct rig rig =
        rig_effect(trial->rate, "%s auto_gain = %s;", text, auto_gain ? "true" : "false");
    const double db = echo > 0 && ring > 0.1
                          ? rig_ringing_level(&rig, trial->pink, ring)
                          : rig_pink_level(&rig, trial->pink, 0.25 + 3 * ring, periods);
    rig_close(&rig);
    return db;
}

static double reference_level(struct trial trial) {
    char text[SETTINGS_SIZE];
    for (int i = 0; i < trial.type->param_count; i++) {
        if (is_level_control(trial.type, &trial.type->params[i]))
            trial.values[i] = trial.type->params[i].initial;
    }
    return level(&trial, false, text);
}

static void check(const struct trial *trial, double reference, double bound, struct worst *worst) {
    char text[SETTINGS_SIZE];
    const double error = level(trial, true, text) - reference;
    ck_assert_msg(fabs(error) <= bound, "%+.2f dB at %g Hz: %s", error, trial->rate, text);
    worst->renders++;
    if (fabs(error) > fabs(worst->db)) {
        worst->db = error;
        memcpy(worst->text, text, sizeof text);
    }
}

static void report(const char *what, const struct worst *worst) {
    if (worst->renders)
        printf("auto_gain, %s: %+.2f dB at worst of %d, for %s\n", what, worst->db, worst->renders,
               worst->text);
    fflush(stdout);
}

/* A share of the way from the bottom of a control's range to its top, or to self-oscillation. A
 * linear ladder at its very threshold would take minutes to settle. */
static double control_at(const struct trial *trial, const struct param_info *param, double share) {
    double top = param->max;
    if (strcmp(param->name, "resonance") == 0 && top > 1)
        top = 0.99;
    if (strcmp(param->name, "regen") == 0)
        top = fmin(top, 0.5 / value_of(trial, "q"));
    return param_from_position(param, param->min, top, share);
}

static void sweep_controls(struct trial trial, int steps, struct worst *worst) {
    const double reference = reference_level(trial);
    for (int i = 0; i < trial.type->param_count; i++) {
        const struct param_info *param = &trial.type->params[i];
        for (int step = 0; is_level_control(trial.type, param) && step <= steps; step++) {
            trial.values[i] = control_at(&trial, param, (double)step / steps);
            if (trial.values[i] != param->initial)
                check(&trial, reference, BOUND_DB, worst);
        }
        if (is_level_control(trial.type, param))
            trial.values[i] = param->initial;
    }
}

START_TEST(every_control_has_an_auto_gain_that_knows_it) {
    const struct unit_type *type = levelled_type(_i);
    const struct param_info *row = type_param(type, "auto_gain");
    ck_assert_msg(row && type->loudness, "%s lacks auto_gain", type->name);
    ck_assert(row->kind == PARAM_SWITCH && row->glides && row->initial == 0);

    const struct loudness *loudness = type->loudness;
    int controls = 0;
    FOR_EACH (param, type->params, type->param_count)
        controls += is_level_control(type, param);
    ck_assert_int_eq(loudness->control_count, controls);
    for (int i = 0; i < LOUDNESS_NAMES && loudness->names[i]; i++) {
        const struct param_info *param = type_param(type, loudness->names[i]);
        ck_assert_msg(param, "%s has no %s", type->name, loudness->names[i]);
        ck_assert_int_eq(is_level_control(type, param), i < controls);
    }
    if (type_param(type, "drive"))
        ck_assert_str_eq(loudness->names[0], "drive");
}

/* Each control alone: at the defaults, and then with each value of each choice. */
START_TEST(the_level_holds_for_every_choice) {
    const struct unit_type *type = levelled_type(_i);
    float *pink = signal_pink(RATE, 20);
    struct worst defaults = {0}, choices = {0};
    sweep_controls(trial_at_defaults(type, RATE, pink), 8, &defaults);
    for (int i = 0; i < type->param_count; i++) {
        const struct param_info *param = &type->params[i];
        if (!param_is_discrete(param) || param->glides)
            continue;
        const int step = param->step > 0 ? (int)param->step : 1;
        for (int value = (int)param->min; value <= (int)param->max; value += step) {
            struct trial trial = trial_at_defaults(type, RATE, pink);
            trial.values[i] = value;
            if (value != (int)param->initial)
                sweep_controls(trial, 2, &choices);
        }
    }
    report("defaults", &defaults);
    report("choices", &choices);
    free(pink);
}

/* A comb with positive feedback is left out: it lifts what lies below 20 Hz by up to 26 dB, so no
 * one gain suits noise with that and without. */
START_TEST(the_defaults_hold_for_noise_with_rumble) {
    const struct unit_type *type = levelled_type(_i);
    float *pink = signal_pink(RATE, 5);
    struct worst worst = {0};
    struct trial trial = trial_at_defaults(type, RATE, pink);
    if (type_param(type, "blend")) {
        const double reference = reference_level(trial);
        for (int step = -3; step <= 3; step++) {
            trial.values[type_param(type, "feedback") - type->params] = fmin(0.31 * step, 0.8);
            check(&trial, reference, BOUND_DB, &worst);
        }
    } else {
        sweep_controls(trial, 4, &worst);
    }
    report("down to 5 Hz", &worst);
    free(pink);
}

static double random_setting(const struct trial *trial, const struct param_info *param,
                             uint64_t *seed) {
    static const struct {
        const char *name;
        double least, most;
    } ranges[] = {{"cutoff", 50, 15000}, {"freq", 50, 15000}, {"gain", -18, 18}};
    const double share = random_between(seed, -0.1, 1.1);
    if (strcmp(param->name, "rate") == 0)
        return trial->rate / PINK_FRAMES;
    if (strcmp(param->name, "sync") == 0)
        return type_param(trial->type, "rate") || share < 0.8 ? 0 : share - 0.7;
    if (param->glides || (!param_is_discrete(param) && random_below(seed, 4) == 0))
        return param->initial;
    FOR_EACH (range, ranges, COUNT_OF(ranges)) {
        if (strcmp(param->name, range->name) == 0)
            return param_from_position(param, range->least, range->most, share);
    }
    return param_from_position(param, param->min, param->max, share);
}

START_TEST(the_level_holds_at_random_settings) {
    enum { SETTINGS = 24, TRIES = 2 };
    const double chorus_bound = 4;
    static const double rates[] = {48000, 44100, 96000};
    const struct unit_type *type = levelled_type(_i);
    struct worst worst = {0}, chorus = {0};
    uint64_t seed = 13;
    FOR_EACH (rate, rates, COUNT_OF(rates)) {
        float *pink = signal_pink(*rate, 20);
        for (int round = 0; round < SETTINGS / COUNT_OF(rates); round++) {
            struct trial trial = trial_at_defaults(type, *rate, pink);
            if (type->key_count && strcmp(type->keys[0].name, "oversample") == 0)
                trial.oversample = 1 << random_below(&seed, 3);
            for (int i = 0; i < type->param_count; i++)
                trial.values[i] = random_setting(&trial, &type->params[i], &seed);
            const double reference = reference_level(trial);
            for (int try = 0; try < TRIES; try++) {
                for (int i = 0; i < type->param_count; i++) {
                    if (is_level_control(type, &type->params[i]))
                        trial.values[i] =
                            control_at(&trial, &type->params[i], random_between(&seed, 0, 1.1));
                }
                /* The peaks of several voices hang on the exact ratios of their delays. */
                if (value_of(&trial, "voices") > 1 && fabs(value_of(&trial, "feedback")) > 0.8)
                    check(&trial, reference, chorus_bound, &chorus);
                else
                    check(&trial, reference, BOUND_DB, &worst);
            }
        }
        free(pink);
    }
    report("random", &worst);
    report("random, excused up to 4 dB", &chorus);
}

/* Over the whole of every range, through self-oscillation, and at every rate. */
START_TEST(the_gain_is_finite_and_has_no_jumps) {
    enum { ROUNDS = 3000 };
    static const float rates[] = {8000, 22050, 44100, 48000, 192000, 384000};
    const struct unit_type *type = levelled_type(_i);
    const struct loudness *loudness = type->loudness;
    struct plan *plan = rig_plan("effects = { fx = { type = \"%s\"; }; };", type->name);
    uint64_t seed = 5;
    for (int round = 0; round < ROUNDS; round++) {
        const struct unit_setup setup = {.rate = rates[round % COUNT_OF(rates)],
                                         .data = plan->chains[0].plan.units[0].data};
        float settings[2][LOUDNESS_SETTINGS] = {0}, defaults[LOUDNESS_NAMES];
        settings[0][LOUDNESS_TEMPO] = settings[1][LOUDNESS_TEMPO] = 120;
        for (int i = 0; i < LOUDNESS_NAMES && loudness->names[i]; i++) {
            const struct param_info *param = type_param(type, loudness->names[i]);
            const double share = random_between(&seed, -0.125, 1.125);
            const double step = param->kind == PARAM_NUMBER ? 1e-5 : 0;
            settings[0][i] = param_from_position(param, param->min, param->max, share);
            settings[1][i] = param_from_position(param, param->min, param->max, share + step);
            defaults[i] = param->initial;
        }
        const struct level_change a = loudness_change(loudness, settings[0], defaults, &setup);
        const struct level_change b = loudness_change(loudness, settings[1], defaults, &setup);
        ck_assert_msg(isfinite(a.memory + a.drive_slope) && fabsf(a.db - b.db) < 0.5f,
                      "%s, round %d: %g and %g dB", type->name, round, a.db, b.db);
    }
    plan_free(plan);
}

Suite *test_suite(void) {
    const int types = levelled_type_count();
    Suite *suite = suite_create("auto_gain");
    TCase *tests = tcase_create("auto_gain");
    tcase_add_loop_test(tests, every_control_has_an_auto_gain_that_knows_it, 0, types);
    tcase_add_loop_test(tests, the_level_holds_for_every_choice, 0, types);
    tcase_add_loop_test(tests, the_defaults_hold_for_noise_with_rumble, 0, types);
    tcase_add_loop_test(tests, the_level_holds_at_random_settings, 0, types);
    tcase_add_loop_test(tests, the_gain_is_finite_and_has_no_jumps, 0, types);
    suite_add_tcase(suite, tests);
    return suite;
}
