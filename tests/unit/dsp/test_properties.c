/* Every registered effect, through seeded random settings, jumps, modulation and rates. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/registry.h"
#include "tests/unit/dsp/rig.h"

enum { ROUNDS = 24, JUMPS = 6, BETWEEN_JUMPS = 500, FRAMES = JUMPS * BETWEEN_JUMPS };

/* A fifth of the values lie at an end of the range. */
static float random_value(uint64_t *seed, const struct param_info *param) {
    return param_from_position(param, param->min, param->max, random_between(seed, -0.125, 1.125));
}

static struct rig random_rig(const struct unit_type *type, uint64_t *seed, double rate) {
    char modulations[1024] = "";
    for (int i = 0, used = 0; i < type->param_count; i++) {
        if (type->params[i].kind == PARAM_NUMBER && random_below(seed, 3) == 0)
            used += sprintf(modulations + used, "%s = { %c = 0; };", type->params[i].name,
                            "abc"[random_below(seed, 3)]);
    }
    const int channels = 1 + random_below(seed, 9);
    return rig_chain(
        rate,
        "channels = %d; ceiling = 120; modulators = { a = { type = \"lfo\"; };"
        "b = { type = \"envelope\"; }; c = { type = \"steps\"; values = [1, -1, 0.3]; }; };"
        "effects = { fx = { type = \"%s\"; %s mod = { %s }; }; };",
        channels, type->name, rig_required_keys(type->name), modulations);
}

static void jump(struct rig *rig, uint64_t *seed, bool all) {
    const struct chain_plan *plan = &rig->plan->chains[0].plan;
    for (int i = BLEND_PARAMS; i < plan->param_count; i++) {
        const struct param_info *param = plan->params[i].info;
        const float value = random_value(seed, param);
        const bool blend = param >= blend_params && param < blend_params + BLEND_PARAMS;
        if (!blend && !all && i % 3 == 0) /* often enough to be a stream, at most rates */
            chain_track(rig->chain, i, value, 10, random_below(seed, 200) - 100);
        else if (!blend && (all || random_below(seed, 4) == 0))
            chain_set(rig->chain, i, value, all ? 0 : 5.0f * (float)random_below(seed, 3));
    }
}

static double random_rate(uint64_t *seed) {
    static const double rates[] = {8000, 22050, 44100, 48000, 96000, 192000, 384000};
    return rates[random_below(seed, COUNT_OF(rates))];
}

/* Returns the last channel, and leaves the rig open. */
static float *perform(struct rig *rig, const struct unit_type *type, uint64_t seed, int block) {
    const double rate = random_rate(&seed);
    *rig = random_rig(type, &seed, rate);
    rig->block = block;
    float *signal = signal_noise(FRAMES, seed, 0.5);
    for (int at = 0; at < FRAMES; at += BETWEEN_JUMPS) {
        const float *in[DSP_MAX_CHANNELS];
        float *out[DSP_MAX_CHANNELS] = {0};
        for (int c = 0; c < rig->channels; c++)
            in[c] = signal + at;
        out[rig->channels - 1] = signal + at;
        jump(rig, &seed, at == 0);
        rig_run_channels(rig, in, out, BETWEEN_JUMPS);
    }
    return signal;
}

START_TEST(output_is_finite_and_independent_of_the_block_size) {
    const struct unit_type *type = registry_at(_i);
    for (int round = 0; round < ROUNDS; round++) {
        struct rig rigs[2];
        float *a = perform(&rigs[0], type, (uint64_t)round, 256);
        float *b = perform(&rigs[1], type, (uint64_t)round, round % 4 ? 37 : 1);
        const double peak = signal_peak(a, FRAMES), difference = signal_difference_db(a, b, FRAMES);
        ck_assert_msg(isfinite(peak + signal_peak(b, FRAMES)), "%s, seed %d", type->name, round);
        /* Only a direct form or a circuit with `sigma` may diverge. It is cleared at the end of
         * whichever chunk that is. */
        if (chain_report(rigs[0].chain).resets)
            ck_assert_msg(strstr("iir circuit", type->name), "%s ran away, seed %d", type->name,
                          round);
        else
            ck_assert_msg(difference < -100 + to_db(fmax(peak, 1)),
                          "%s, seed %d: %.1f dB at a peak of %g", type->name, round, difference,
                          peak);
        free(a);
        free(b);
        rig_close(&rigs[0]);
        rig_close(&rigs[1]);
    }
}

/* Short of oscillation, and of ringing that would outlast the test. */
static void calm_down(struct rig *rig) {
    static const struct {
        const char *name;
        float least, most;
    } bounds[] = {{"resonance", 0, 0.9f},    {"regen", 0, 0},     {"sigma", 0, 0},
                  {"feedback", -0.7f, 0.7f}, {"time", 0, 100},    {"sync", 0, 0.2f},
                  {"cutoff", 100, 3e3f},     {"freq", 100, 3e3f}, {"q", 0.3f, 10},
                  {"bandwidth", 5, 1000},    {"shift", -3, 3},    {"pole_radius", -0.999f, 0.999f},
                  {"pole_freq", 100, 3e3f},  {"gain", -18, 18},   {"r", 0.3f, 1}};
    const struct chain_plan *plan = &rig->plan->chains[0].plan;
    for (int i = BLEND_PARAMS; i < plan->param_count; i++) {
        if (strstr(plan->params[i].path, "/mod/"))
            chain_set(rig->chain, i, 0, 0);
        for (int b = 0; b < COUNT_OF(bounds); b++) {
            if (strcmp(plan->params[i].info->name, bounds[b].name) == 0)
                chain_set(
                    rig->chain, i,
                    fminf(fmaxf(chain_target(rig->chain, i), bounds[b].least), bounds[b].most), 0);
        }
        if (strcmp(plan->params[i].path, "fx/rate") == 0)
            chain_set(rig->chain, i, fminf(chain_target(rig->chain, i), 20), 0);
    }
}

START_TEST(it_decays_to_silence_unless_set_to_oscillate) {
    enum { PIECE = 4096, LONGEST_SECONDS = 60 };
    const struct unit_type *type = registry_at(_i);
    for (int round = 0; round < ROUNDS / 2; round++) {
        struct rig rig;
        free(perform(&rig, type, (uint64_t)round, 256));
        calm_down(&rig);
        int frames = 0;
        do {
            rig_run(&rig, NULL, NULL, PIECE);
            frames += PIECE;
            ck_assert_msg(frames < LONGEST_SECONDS * rig.rate, "%s rings on, seed %d", type->name,
                          round);
        } while (chain_report(rig.chain).peak_out > 1e-6f);
        rig_close(&rig);
    }
}

/* Both rigs get the same values, and then leave the chain's bypass, which resets every unit. One
 * has been playing until its lines were full, and the other has never run. */
START_TEST(a_reset_unit_gives_the_samples_of_a_new_one) {
    const struct unit_type *type = registry_at(_i);
    for (int round = 0; round < ROUNDS / 2; round++) {
        struct rig rigs[2];
        float *signals[2];
        const int frames = round % 4 ? FRAMES : 6 * FRAMES; /* over 2 s at the lowest rate */
        for (int used = 0; used < 2; used++) {
            uint64_t seed = (uint64_t)round, past = seed + 1000;
            struct rig *rig = &rigs[used];
            *rig = random_rig(type, &seed, round % 4 ? random_rate(&seed) : 8000);
            if (used) {
                float *noise = signal_noise(frames, past, 1);
                jump(rig, &past, true);
                rig_run(rig, noise, NULL, frames - random_below(&past, 1000));
                free(noise);
            }
            rig_set(rig, "bypass", 1, 0);
            jump(rig, &seed, true);
            rig_run(rig, NULL, NULL, 1);
            chain_set_beat(rig->chain, 0);
            rig_set(rig, "bypass", 0, 0);
            signals[used] = signal_noise(frames, seed, 0.5);
            rig_run(rig, signals[used], signals[used], frames);
            rig_close(rig);
        }
        ck_assert_msg(signal_difference_db(signals[0], signals[1], frames) == -INFINITY,
                      "%s, seed %d: %.1f dB", type->name, round,
                      signal_difference_db(signals[0], signals[1], frames));
        free(signals[0]);
        free(signals[1]);
    }
}

Suite *test_suite(void) {
    int effects = 0;
    while (registry_at(effects)->role == UNIT_EFFECT)
        effects++;
    Suite *suite = suite_create("properties");
    TCase *tests = tcase_create("properties");
    tcase_add_loop_test(tests, output_is_finite_and_independent_of_the_block_size, 0, effects);
    tcase_add_loop_test(tests, it_decays_to_silence_unless_set_to_oscillate, 0, effects);
    tcase_add_loop_test(tests, a_reset_unit_gives_the_samples_of_a_new_one, 0, effects);
    suite_add_tcase(suite, tests);
    return suite;
}
