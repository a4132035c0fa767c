/* A delay's `trails`: its bypass stops the input, and lets the echoes ring out. */
#include <stdlib.h>

#include "dsp/registry.h"
#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 8000, TIME = 800 /* frames */, BURST = 400, GLIDE = 160 };

#define ECHO "type = \"delay\"; time = 100; feedback = 0.5; mix = 0.4; level = -6;"
#define TRAILS ECHO "trails = true;"
#define CHAIN(effects) "channels = 1; ceiling = 120; effects = { " effects " };"

static int64_t frames_run; /* by the delay */
static unsigned (*real_process)(void *state, const struct block *block);

static unsigned counting_process(void *state, const struct block *block) {
    frames_run += block->frames;
    return real_process(state, block);
}

static void count_frames(void) {
    static struct unit_type counting;
    counting = *registry_find("delay");
    real_process = counting.process;
    counting.process = counting_process;
    rig_substitute("delay", &counting);
    frames_run = 0;
}

/* Plays a burst into the delay, and bypasses it in the silence before the first echo. */
static void play_and_bypass(struct rig *rig) {
    float *burst = signal_noise(BURST, 1, 0.5);
    rig_run(rig, burst, NULL, BURST);
    rig_set(rig, "fx/bypass", 1, 20);
    rig_run(rig, NULL, NULL, TIME - BURST);
    free(burst);
}

/* How far the output is from new input plus the burst's echoes, from echo number `first` on. */
static double echo_error(struct rig *rig, int first, int count, double input, double gain) {
    const int frames = count * TIME;
    float *burst = signal_noise(BURST, 1, 0.5), *signal = signal_noise(frames, 2, input);
    float *wanted = signal_noise(frames, 2, input);
    for (int i = 0; i < frames; i++) {
        const int echo = first + i / TIME;
        if (i % TIME < BURST)
            wanted[i] += (float)(gain * 0.4 * pow(10, -0.3) * pow(0.5, echo) * burst[i % TIME]);
    }
    rig_run(rig, signal, signal, frames);
    const double error = signal_difference_db(signal, wanted, frames);
    free(burst);
    free(signal);
    free(wanted);
    return error;
}

static bool passes_exactly(struct rig *rig) {
    return echo_error(rig, 0, 3, 0.5, 0) == -INFINITY;
}

START_TEST(echoes_ring_on_top_of_the_untouched_input) {
    struct rig rig = rig_effect(RATE, TRAILS);
    play_and_bypass(&rig);
    ck_assert_double_lt(echo_error(&rig, 0, 8, 0.5, 1), -120);
    rig_close(&rig);
}

START_TEST(without_trails_a_bypass_ends_them) {
    struct rig rig = rig_effect(RATE, ECHO);
    play_and_bypass(&rig);
    rig_set(&rig, "fx/trails", 1, 20);
    ck_assert(passes_exactly(&rig));
    rig_close(&rig);
}

START_TEST(a_channel_that_it_leaves_alone_has_none) {
    struct rig rig = rig_chain(RATE, "effects = { fx = { " TRAILS "channels = [\"FR\"]; }; };");
    play_and_bypass(&rig);
    ck_assert(passes_exactly(&rig));
    float right[TIME];
    rig_run_channels(&rig, (const float *[]){NULL, NULL}, (float *[]){NULL, right}, TIME);
    ck_assert_double_gt(signal_peak(right, TIME), 0.01);
    rig_close(&rig);
}

START_TEST(leaving_the_bypass_keeps_the_tail) {
    struct rig rig = rig_effect(RATE, TRAILS);
    play_and_bypass(&rig);
    ck_assert_double_lt(echo_error(&rig, 0, 2, 0.5, 1), -120);
    rig_set(&rig, "fx/bypass", 0, 20);
    ck_assert_double_lt(echo_error(&rig, 2, 3, 0, 1), -120);
    rig_close(&rig);
}

/* The glide is longer than the delay, so any input that it let in would be heard. */
START_TEST(turning_them_off_fades_the_tail_and_lets_no_input_in) {
    float *signals[2];
    for (int i = 0; i < 2; i++) {
        struct rig rig = rig_effect(RATE, TRAILS);
        play_and_bypass(&rig);
        rig_set(&rig, "fx/trails", 0, 500);
        signals[i] = signal_noise(RATE / 2, 2, 0.5 * i);
        rig_run(&rig, signals[i], signals[i], RATE / 2);
        ck_assert(passes_exactly(&rig));
        rig_close(&rig);
    }
    float *input = signal_noise(RATE / 2, 2, 0.5);
    ck_assert_double_gt(signal_peak(signals[0] + TIME, TIME), 0.01);
    for (int i = 0; i < RATE / 2; i++)
        ck_assert_double_eq_tol(signals[1][i], signals[0][i] + input[i], 1e-6);
    free(input);
    free(signals[0]);
    free(signals[1]);
}

/* The echoes fall from 0.5 to -120 dBFS in 19 halvings. After that it waits for 2 s. */
START_TEST(it_sleeps_once_the_tail_has_died) {
    int64_t counts[2];
    for (int i = 0; i < 2; i++) {
        count_frames();
        struct rig rig = rig_effect(RATE, TRAILS);
        rig.block = i ? 37 : 4096;
        play_and_bypass(&rig);
        rig_run(&rig, NULL, NULL, 5 * RATE);
        ck_assert(passes_exactly(&rig));
        counts[i] = frames_run;
        rig_close(&rig);
    }
    ck_assert_int_eq(counts[0], counts[1]);
    ck_assert_double_eq_tol((double)counts[0], 19.5 * TIME + 2 * RATE, TIME);
}

START_TEST(the_longest_silence_between_echoes_is_not_the_end) {
    struct rig rig =
        rig_effect(RATE, "type = \"delay\"; time = 2000; feedback = 0.5; trails = true;");
    rig_run(&rig, (float[]){1}, NULL, 1);
    rig_set(&rig, "fx/bypass", 1, 0);
    for (int echo = 0; echo < 4; echo++) {
        rig_run(&rig, NULL, NULL, 2 * RATE - 1);
        ck_assert(!chain_report(rig.chain).quiet);
        float out;
        rig_run(&rig, NULL, &out, 1);
        ck_assert_double_eq_tol(out, pow(0.5, echo), 1e-5);
    }
    rig_close(&rig);
}

START_TEST(one_that_starts_bypassed_starts_asleep) {
    count_frames();
    struct rig rig = rig_effect(RATE, TRAILS "bypass = true;");
    ck_assert(passes_exactly(&rig));
    rig_reload(&rig, CHAIN("fx = {" TRAILS "bypass = true; }; new = {" TRAILS "bypass = true; };"));
    ck_assert(passes_exactly(&rig));
    ck_assert_int_eq(frames_run, 0);
    rig_close(&rig);
}

START_TEST(the_tail_survives_a_reload) {
    struct rig rig = rig_effect(RATE, TRAILS);
    play_and_bypass(&rig);
    rig_reload(&rig, CHAIN("new = { type = \"gain\"; }; fx = {" TRAILS "bypass = true; };"));
    ck_assert_double_lt(echo_error(&rig, 0, 1, 0, 1), -120);
    ck_assert_double_lt(echo_error(&rig, 1, 3, 0.5, 1), -120);
    rig_close(&rig);
}

#define OTHER "other = { type = \"delay\"; mix = 0; };"

/* One of the two delays has to leave its place, and no copy can stand in for it. */
START_TEST(the_tail_survives_a_change_of_order) {
    static const char *const orders[] = {CHAIN(OTHER "fx = {" TRAILS "%s };"),
                                         CHAIN("fx = {" TRAILS "%s };" OTHER)};
    struct rig rig = rig_chain(RATE, orders[_i], "");
    play_and_bypass(&rig);
    rig_reload(&rig, orders[!_i], "bypass = true;");
    rig_run(&rig, NULL, NULL, TIME);
    ck_assert_double_lt(echo_error(&rig, 1, 3, 0.5, 1), -120);
    rig_close(&rig);
}

START_TEST(a_panic_ends_the_tail) {
    count_frames();
    struct rig rig = rig_effect(RATE, TRAILS);
    play_and_bypass(&rig);
    chain_panic(rig.chain);
    rig_run(&rig, NULL, NULL, GLIDE);
    frames_run = 0;
    ck_assert(passes_exactly(&rig));
    ck_assert_int_eq(frames_run, 0);
    rig_close(&rig);
}

START_TEST(the_chains_bypass_is_the_untouched_input) {
    struct rig rig = rig_effect(RATE, TRAILS);
    play_and_bypass(&rig);
    rig_set(&rig, "bypass", 1, 20);
    rig_run(&rig, NULL, NULL, GLIDE);
    ck_assert(passes_exactly(&rig));
    rig_close(&rig);
}

static void toggle_one(struct rig *rig, uint64_t *seed, double glide_ms) {
    const char *path = random_below(seed, 3) ? "fx/bypass" : "fx/trails";
    rig_set(rig, path, random_below(seed, 3) > 0, glide_ms);
}

/* The toggles come at any time, also during each other's glides. */
START_TEST(nothing_clicks) {
    enum { FAST = 48000, FRAMES = 2 * FAST, LEAD = FAST / 5 };
    uint64_t seed = (uint64_t)_i;
    struct rig rig = rig_effect(FAST,
                                "type = \"delay\"; time = %f; feedback = 0.5; mix = 0.4;"
                                "trails = true;",
                                random_between(&seed, 5, 90));
    float *y = signal_swelling_tone(FRAMES, FAST);
    for (int at = 0, step = LEAD; at < FRAMES; at += step, step = 1 + random_below(&seed, 3000)) {
        step = step < FRAMES - at ? step : FRAMES - at;
        rig_run(&rig, y + at, y + at, step);
        toggle_one(&rig, &seed, 20);
    }
    check_figure("click", "trails", signal_click(y + LEAD, FRAMES - LEAD, FAST), -70);
    free(y);
    rig_close(&rig);
}

START_TEST(blocks_do_not_matter) {
    enum { STEP = 130, FRAMES = 60 * STEP };
    float *signals[2];
    for (int i = 0; i < 2; i++) {
        uint64_t seed = (uint64_t)_i;
        struct rig rig = rig_effect(RATE, TRAILS);
        rig.block = i ? 1 + _i % 2 * 36 : 4096;
        signals[i] = signal_noise(FRAMES, 1, 0.5);
        for (int at = 0; at < FRAMES; at += STEP) {
            rig_run(&rig, signals[i] + at, signals[i] + at, STEP);
            toggle_one(&rig, &seed, 11 * random_below(&seed, 4));
        }
        rig_close(&rig);
    }
    ck_assert_double_lt(signal_difference_db(signals[0], signals[1], FRAMES), -100);
    free(signals[0]);
    free(signals[1]);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("trails");
    TCase *tests = tcase_create("trails");
    tcase_add_test(tests, echoes_ring_on_top_of_the_untouched_input);
    tcase_add_test(tests, without_trails_a_bypass_ends_them);
    tcase_add_test(tests, a_channel_that_it_leaves_alone_has_none);
    tcase_add_test(tests, leaving_the_bypass_keeps_the_tail);
    tcase_add_test(tests, turning_them_off_fades_the_tail_and_lets_no_input_in);
    tcase_add_test(tests, it_sleeps_once_the_tail_has_died);
    tcase_add_test(tests, the_longest_silence_between_echoes_is_not_the_end);
    tcase_add_test(tests, one_that_starts_bypassed_starts_asleep);
    tcase_add_test(tests, the_tail_survives_a_reload);
    tcase_add_loop_test(tests, the_tail_survives_a_change_of_order, 0, 2);
    tcase_add_test(tests, a_panic_ends_the_tail);
    tcase_add_test(tests, the_chains_bypass_is_the_untouched_input);
    tcase_add_loop_test(tests, nothing_clicks, 0, 20);
    tcase_add_loop_test(tests, blocks_do_not_matter, 0, 20);
    suite_add_tcase(suite, tests);
    return suite;
}
