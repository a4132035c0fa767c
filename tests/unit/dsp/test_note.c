/* The `note` modulator, read off a constant signal whose level it moves. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/rig.h"

enum { RATE = 48000, MS = RATE / 1000, FRAMES = 300 * MS };
#define PROBE "effects = { fx = { type = \"gain\"; mod = { level = { m = 1; }; }; }; };"

static struct rig probe(const char *keys) {
    struct rig rig = rig_chain(RATE, "modulators = { m = { type = \"note\"; %s }; };" PROBE, keys);
    rig_run(&rig, NULL, NULL, 1);
    return rig;
}

/* The next values of "m" on the last channel. Valid until the next call. */
static const float *trace(struct rig *rig, int frames) {
    static float in[FRAMES], values[FRAMES];
    for (int i = 0; i < frames; i++)
        in[i] = 0.125f;
    rig_run_channels(rig, (const float *[]){in, in}, (float *[]){NULL, values}, frames);
    for (int i = 0; i < frames; i++)
        values[i] = (float)to_db(values[i] / 0.125);
    return values;
}

static float after(struct rig *rig, int frames) {
    return trace(rig, frames)[frames - 1];
}

static void play(struct rig *rig, struct voice voice) {
    chain_set_voice(rig->chain, OMNI, voice);
}

/* What three analog one-poles have left of a step, if that is 1% after `ms`. Three naive digital
 * ones are two frames ahead of them. */
static double left(int frame, double ms) {
    const double u = 8.406 * (frame + 2) / (ms * MS);
    return exp(-u) * (1 + u + u * u / 2);
}

START_TEST(every_note_and_velocity_is_exact) {
    struct rig pitch = probe("glide = 0;"), velocity = probe("follow = \"velocity\"; glide = 0;");
    ck_assert_float_eq_tol(after(&pitch, 1), 0, 1e-5f);
    for (int n = 0; n < 128; n++) {
        const struct voice voice = {(int8_t)(n - 60), (uint8_t)n};
        play(&pitch, voice);
        play(&velocity, voice);
        ck_assert_double_eq_tol(after(&pitch, 1), (n - 60) / 12.0, 1e-5);
        ck_assert_double_eq_tol(after(&velocity, 1), n / 127.0, 1e-5);
    }
    rig_close(&pitch);
    rig_close(&velocity);
}

START_TEST(a_glide_takes_its_time_and_does_not_slow_the_bend) {
    struct rig rig = probe("glide = 200; bend = 12;");
    play(&rig, (struct voice){24, .bend = _i ? 8191 : -8192});
    const float *got = trace(&rig, FRAMES);
    for (int i = 0; i < FRAMES; i += 7)
        ck_assert_double_eq_tol(got[i], 2 * (1 - left(i, 200)) + (_i ? 1 : -1) * (1 - left(i, 30)),
                                1e-4);
    ck_assert_double_eq_tol(got[200 * MS], 0.99 * 2 + (_i ? 1 : -1), 1e-4);
    rig_close(&rig);
}

START_TEST(the_longest_glide_arrives) {
    struct rig rig =
        rig_chain(8000, "modulators = { m = { type = \"note\"; glide = 10000; }; };" PROBE);
    rig_run(&rig, NULL, NULL, 1);
    play(&rig, (struct voice){60});
    rig_run(&rig, NULL, NULL, 10 * 8000);
    ck_assert_double_eq_tol(after(&rig, 1), 0.99 * 5, 1e-4);
    rig_run(&rig, NULL, NULL, 20 * 8000);
    ck_assert_double_eq_tol(after(&rig, 1), 5, 1e-5);
    rig_close(&rig);
}

START_TEST(the_gate_has_its_attack_and_release) {
    struct rig rig = probe("follow = \"gate\"; attack = 50; release = 250;");
    for (int open = 1; open >= 0; open--) {
        play(&rig, (struct voice){12, 100, open, 4000, 1});
        const float *got = trace(&rig, FRAMES);
        for (int i = 0; i < FRAMES; i += 7)
            ck_assert_double_eq_tol(got[i], open ? 1 - left(i, 50) : left(i, 250), 1e-4);
    }
    rig_close(&rig);
}

START_TEST(a_key_that_is_up_again_opens_the_gate_for_20_ms) {
    struct rig rig = probe("follow = \"gate\"; attack = 10; release = 10;");
    play(&rig, (struct voice){.strikes = 1});
    const float *got = trace(&rig, 100 * MS);
    for (int i = 0; i < 100 * MS; i++)
        ck_assert_double_eq_tol(got[i], (i < 20 * MS ? 1 : left(i - 20 * MS, 10)) - left(i, 10),
                                1e-3);
    rig_close(&rig);
}

START_TEST(what_was_not_heard_is_not_glided_to) {
    struct rig rig = probe("glide = 10000;");
    play(&rig, (struct voice){12, 127});
    chain_settle(rig.chain);
    ck_assert_float_eq_tol(after(&rig, 1), 1, 1e-5f);

    chain_set_voice(rig.chain, 16, (struct voice){-24, 127});
    rig_set(&rig, "m/channel", 16, 20);
    ck_assert_float_eq_tol(after(&rig, 50 * MS), -2, 1e-5f);
    rig_set(&rig, "m/follow", 1, 0);
    ck_assert_float_eq_tol(after(&rig, 1), 1, 1e-5f);

    rig_set(&rig, "bypass", 1, 0);
    chain_set_voice(rig.chain, 16, (struct voice){0});
    rig_run(&rig, NULL, NULL, MS);
    rig_set(&rig, "bypass", 0, 0);
    ck_assert_float_eq_tol(after(&rig, 50 * MS), 0, 1e-5f);
    rig_close(&rig);
}

static struct voice random_voice(uint64_t *seed) {
    return (struct voice){(int8_t)(random_below(seed, 128) - 60), (uint8_t)random_below(seed, 128),
                          random_below(seed, 2), (int16_t)(random_below(seed, 16384) - 8192),
                          (uint16_t)random_below(seed, 2)};
}

/* The times differ between the channels for some of the while. */
START_TEST(it_stays_in_range_and_is_independent_of_the_block_size) {
    static const double lowest[] = {-5 - 2 / 12.0, 0, 0}, highest[] = {69 / 12.0, 1, 1};
    const int follow = _i % 3;
    uint64_t seed = (uint64_t)_i;
    struct rig rigs[2];
    for (int r = 0; r < 2; r++) {
        rigs[r] = rig_chain(RATE,
                            "modulators = { l = { type = \"lfo\"; rate = 30; stereo = 90; };"
                            "m = { type = \"note\"; follow = %d; glide = 5; release = 5; mod = {"
                            "glide = { l = 0; }; attack = { l = 0; }; release = { l = 0; }; }; };"
                            "};" PROBE,
                            follow);
        rigs[r].block = r ? 1 + 12 * (_i / 3) : 256;
    }
    for (int move = 0; move < 30; move++) {
        static const char *const amounts[] = {"m/mod/glide/l", "m/mod/attack/l", "m/mod/release/l"};
        const struct voice voice = random_voice(&seed);
        const int frames = 1 + random_below(&seed, 40 * MS), amount = 4 * random_below(&seed, 2);
        float got[2][40 * MS];
        for (int r = 0; r < 2; r++) {
            FOR_EACH (path, amounts, COUNT_OF(amounts))
                rig_set(&rigs[r], *path, amount, 0);
            play(&rigs[r], voice);
            memcpy(got[r], trace(&rigs[r], frames), sizeof(float) * frames);
        }
        ck_assert_double_lt(signal_difference_db(got[0], got[1], frames), -100);
        for (int i = 0; i < frames; i++) {
            if (!(got[0][i] > lowest[follow] - 1e-5 && got[0][i] < highest[follow] + 1e-5))
                ck_abort_msg("move %d, frame %d is %f", move, i, got[0][i]);
        }
    }
    rig_close(&rigs[0]);
    rig_close(&rigs[1]);
}

START_TEST(each_channel_glides_in_its_own_time) {
    struct rig rig = rig_chain(
        RATE,
        "modulators = { l = { type = \"lfo\"; shape = \"square\"; rate = 0.01; phase = 90;"
        "stereo = 180; }; m = { type = \"note\"; glide = 150; mod = { glide = { l = 50; }; }; };"
        "};" PROBE);
    rig_run(&rig, NULL, NULL, 1);
    play(&rig, (struct voice){12});
    ck_assert_double_eq_tol(after(&rig, 40 * MS), 1 - left(40 * MS - 1, 100), 1e-4);
    rig_close(&rig);
}

#define CUTOFF(amount) "type = \"svf\"; q = 3; mod = { cutoff = { m = " #amount "; }; };"
#define LEVEL "type = \"gain\"; level = -40; mod = { level = { m = 40; }; };"

/* Each is tried both ways. The tone lies 2.3 octaves below the cutoff. */
static const struct move {
    const char *follow, *effect;
    struct voice voices[2];
} moves[] = {
    {"pitch", CUTOFF(1), {{0}, {1}}},
    {"pitch", CUTOFF(1), {{0}, {-12}}},
    {"pitch", CUTOFF(1), {{-24}, {24}}},
    {"pitch", CUTOFF(1), {{-24, .bend = -8192}, {-24, .bend = 8191}}},
    {"velocity", CUTOFF(3), {{0, 1}, {0, 127}}},
    {"velocity", LEVEL, {{0, 1}, {0, 127}}},
    {"gate", CUTOFF(-3), {{0}, {.gate = true, .strikes = 1}}},
    {"gate", LEVEL, {{0}, {.gate = true, .strikes = 1}}},
    {"gate", LEVEL, {{0}, {.strikes = 1}}},
};

static void act_play(struct rig *rig, const void *voice) {
    play(rig, *(const struct voice *)voice);
}

static struct rig rig_for(const struct move *move, int way, const char *keys) {
    struct rig rig = rig_chain(RATE,
                               "channels = 1; ceiling = 120; effects = { fx = { %s }; };"
                               "modulators = { m = { type = \"note\"; follow = \"%s\"; %s }; };",
                               move->effect, move->follow, keys);
    play(&rig, move->voices[way]);
    return rig;
}

/* The limit is that of any number's jump. */
START_TEST(no_note_clicks_at_the_default_times) {
    const struct move *move = &moves[_i / 2];
    struct rig rig = rig_for(move, _i % 2, "");
    ck_assert_double_lt(rig_click(&rig, act_play, &move->voices[1 - _i % 2]), -66);
    rig_close(&rig);
}

/* A resonance that crosses the tone carries some of it upwards, at any speed, and that passes the
 * limit. The figure of the figure's own residual tells such a sweep from a click, which it raises.
 */
START_TEST(a_leap_over_88_keys_is_a_sweep_and_with_no_glide_a_click) {
    static const struct move move = {"pitch", CUTOFF(1), {{-39}, {48}}};
    enum { AT = 200 * MS + MS / 2 };
    struct rig rig = rig_for(&move, 0, _i ? "glide = 0;" : "");
    float *y = signal_swelling_tone(FRAMES, RATE);
    rig_run(&rig, y, y, AT);
    play(&rig, move.voices[1]);
    rig_run(&rig, y + AT, y + AT, FRAMES - AT);
    const double figure = signal_click(y + AT, FRAMES - AT, RATE);
    for (int i = FRAMES - 1; i >= 2; i--)
        y[i] += (float)(y[i - 2] - 2 * cos(2 * M_PI * 200 / RATE) * y[i - 1]);
    const double sharp = signal_click(y + AT, FRAMES - AT, RATE);
    printf("Over 88 keys%s, the figure is %.1f dBFS, and that of its residual %.1f.\n",
           _i ? " with no glide" : "", figure, sharp);
    ck_assert(_i ? sharp > -20 : figure < -50 && sharp < -80);
    free(y);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("note");
    TCase *tests = tcase_create("note");
    tcase_add_test(tests, every_note_and_velocity_is_exact);
    tcase_add_loop_test(tests, a_glide_takes_its_time_and_does_not_slow_the_bend, 0, 2);
    tcase_add_test(tests, the_longest_glide_arrives);
    tcase_add_test(tests, the_gate_has_its_attack_and_release);
    tcase_add_test(tests, a_key_that_is_up_again_opens_the_gate_for_20_ms);
    tcase_add_test(tests, what_was_not_heard_is_not_glided_to);
    tcase_add_loop_test(tests, it_stays_in_range_and_is_independent_of_the_block_size, 0, 12);
    tcase_add_test(tests, each_channel_glides_in_its_own_time);
    tcase_add_loop_test(tests, no_note_clicks_at_the_default_times, 0, 2 * COUNT_OF(moves));
    tcase_add_loop_test(tests, a_leap_over_88_keys_is_a_sweep_and_with_no_glide_a_click, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}
