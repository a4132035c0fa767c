/* The tempo that MIDI clock gives, over simulated cables. */
#include <math.h>
#include <stdio.h>

#include "tests/unit/midi/sender.h"
#include "tests/unit/suite.h"

#define CYCLE (1024 / 48000.0)
enum { BEAT = TICKS_PER_BEAT };

static const struct cable jittery = {.jitter = 0.002};
static const struct cable cables[] = {
    {0},
    {.jitter = 0.002},
    {.jitter = 0.0002, .grid = 0.001},
    {.grid = 0.0075, .grid_noise = 0.001},
    {.grid = 0.015, .grid_noise = 0.001},
    {.grid = CYCLE, .grid_noise = 0.0001},
    {.jitter = 0.002, .grid = CYCLE},
};

/* The band that a cable's ticks fall in, and no less than a frame of USB. */
static double width_of(struct cable cable) {
    return fmax(2 * cable.jitter + cable.grid + cable.grid_noise, 0.001);
}

/* The slope of n points with errors of deviation s has the deviation s sqrt(12 / (n^3 - n)). */
START_TEST(six_jittery_beats_are_measured_as_well_as_least_squares_can) {
    enum { RUNS = 200, TICKS = 6 * BEAT };
    double squares = 0;
    for (int seed = 0; seed < RUNS; seed++) {
        struct sender *sender = sender_new(jittery, seed);
        sender_ticks(sender, 100, BEAT);
        ck_assert_double_eq_tol(sender_tempo(sender), 100, 2.01);
        sender_ticks(sender, 100, TICKS - BEAT);
        ck_assert_double_eq(sender_tempo(sender), 100);
        squares += pow(sender->follower.measured - 100, 2);
        sender_free(sender);
    }
    const double theory = 100 * 0.002 / sqrt(3) * sqrt(12 / (pow(TICKS, 3) - TICKS)) / 0.025;
    printf("six beats at 100: %.4f off, RMS; theory gives %.4f\n", sqrt(squares / RUNS), theory);
    ck_assert_double_eq_tol(sqrt(squares / RUNS), theory, 0.2 * theory);
}

/* Two ends that are a band apart tilt n ticks by W / n, and a pattern between them by half more. */
START_TEST(any_tempo_comes_soon_over_any_cable) {
    const struct cable cable = cables[_i];
    uint64_t seed = _i;
    for (int run = 0; run < 30; run++) {
        const double tempo = run == 0   ? 20
                             : run == 1 ? 400
                                        : 20 * pow(20, random_between(&seed, 0, 1));
        struct sender *sender = sender_new(cable, run);
        const int soon = (int)fmax(2 * BEAT, 80 * width_of(cable) * tempo / 2.5);
        sender_ticks(sender, tempo, soon);
        ck_assert_double_eq_tol(sender_tempo(sender), tempo, 0.04 * tempo);
        sender_ticks(sender, tempo, 16 * BEAT);
        const double tilt = 1.5 * width_of(cable) / (16 * 60 / tempo);
        ck_assert_double_eq_tol(sender_tempo(sender), tempo, fmax(2 * tilt, 0.0004) * tempo);
        ck_assert_int_le(sender->tempo_changes, 7);
        sender_free(sender);
    }
}

static void assert_steady(struct cable cable, double tempo, double within) {
    struct sender *sender = sender_new(cable, (uint64_t)tempo);
    const double actual = tempo * 1.00005; /* the sender's crystal */
    const int settle = 48 * BEAT, ticks = (int)(2 * tempo * BEAT);
    sender_send(sender, MIDI_START, 0);
    sender_ticks(sender, actual, settle);
    sender->tempo_changes = sender->moves = 0;
    double worst = 0;
    for (int i = 0; i < ticks; i++) {
        sender_ticks(sender, actual, 1);
        worst = fmax(worst, fabs(sender_position(sender) - (settle + i)) * 2.5 / tempo);
    }
    ck_assert_float_eq(sender_tempo(sender), tempo);
    ck_assert_int_eq(sender->tempo_changes, 0);
    ck_assert_int_eq(sender->jumps, 1);
    ck_assert_int_le(sender->moves, cable.grid > 0.001 ? 4 * 120 : 120);
    ck_assert_double_le(worst, within);
    sender_free(sender);
}

/* At 118 and 120 a tick is nearly a cycle, so the ticks seem steady at 117.19 between slips. At
 * 100, three ticks are five slots of 15 ms, which hides their phase within a third of a slot. */
START_TEST(a_steady_clock_reads_exactly_and_never_changes_for_two_minutes) {
    static const double tempos[] = {100, 118, 120, 127.5};
    FOR_EACH (tempo, tempos, COUNT_OF(tempos))
        assert_steady(cables[_i], *tempo, 0.001 + width_of(cables[_i]) / 6);
}

START_TEST(so_does_one_with_stalls_or_between_round_numbers) {
    assert_steady((struct cable){.jitter = 0.0005, .stalls = 0.02}, 100, 0.002);
    assert_steady(jittery, 133.3, 0.001);
    assert_steady(jittery, 20, 0.001);
}

START_TEST(a_step_is_followed_within_a_beat_or_two_and_no_tick_is_missed) {
    static const double steps[][2] = {{100, 120}, {120, 60}, {60, 120}, {100, 102},
                                      {140, 70},  {20, 400}, {400, 20}};
    FOR_EACH (step, steps, COUNT_OF(steps)) {
        const double from = (*step)[0], to = (*step)[1];
        struct sender *sender = sender_new(cables[_i], (uint64_t)(from + to));
        sender_send(sender, MIDI_START, 0);
        sender_ticks(sender, from, 16 * BEAT);
        sender->tempo_changes = 0;
        sender_ticks(sender, to, 2 * BEAT);
        ck_assert_double_eq_tol(sender_tempo(sender), to, 0.015 * to);
        sender_ticks(sender, to, 24 * BEAT);
        ck_assert_double_eq(sender_tempo(sender), to);
        ck_assert_int_le(sender->tempo_changes, 5);
        ck_assert_double_eq_tol(sender_position(sender), 42 * BEAT - 1, 0.002 * to / 2.5);
        ck_assert_int_eq(sender->jumps, 1);
        sender_free(sender);
    }
}

/* A line that is fitted to T seconds of a ramp of a (a share a second) ends a T^2 / 12 off, and its
 * tempo is that of T / 2 ago. It is given up some ticks after it is a band off. */
START_TEST(a_ramp_is_followed) {
    const struct cable cable = cables[_i];
    const double pace = 0.02, width = width_of(cable), lasts = sqrt(12 * 1.5 * width / pace);
    for (int direction = -1; direction <= 1; direction += 2) {
        struct sender *sender = sender_new(cable, _i);
        sender_send(sender, MIDI_START, 0);
        double tempo = 110, worst_tempo = 0, worst_phase = 0;
        sender_ticks(sender, tempo, 2 * BEAT);
        int count = 2 * BEAT;
        for (; tempo > 80 && tempo < 150; count++) {
            tempo += direction * pace * 2.5;
            sender_ticks(sender, tempo, 1);
            worst_tempo = fmax(worst_tempo, fabs(sender_tempo(sender) / tempo - 1));
            worst_phase = fmax(worst_phase, fabs(sender_position(sender) - count) * 2.5 / tempo);
        }
        printf("a ramp, in a band of %4.1f ms: %.1f%% and %.1f ms off, %d changes\n", 1000 * width,
               100 * worst_tempo, 1000 * worst_phase, sender->tempo_changes);
        ck_assert_double_le(worst_tempo, 1.5 * pace * (lasts + 0.3));
        ck_assert_double_le(worst_phase, 0.01 + 2 * width);
        sender_ticks(sender, tempo, 24 * BEAT);
        ck_assert_double_eq_tol(sender_tempo(sender), tempo, 0.004 * tempo);
        sender_free(sender);
    }
}

START_TEST(no_change_of_tempo_is_taken_for_lost_ticks) {
    uint64_t seed = _i;
    struct sender *sender = sender_new(cables[_i], 8);
    sender_send(sender, MIDI_START, 0);
    double tempo = 100;
    int count = 0;
    for (int change = 0; change < 40; change++) {
        const double to = random_between(&seed, 60, 180);
        const int ramp = change % 2 ? random_below(&seed, 16 * BEAT) : 0;
        for (int i = 0; i < ramp; i++)
            sender_ticks(sender, tempo + (to - tempo) * i / ramp, 1);
        sender_ticks(sender, tempo = to, 16 * BEAT);
        count += ramp + 16 * BEAT;
        ck_assert_double_eq_tol(sender_position(sender), count - 1,
                                (0.001 + 1.5 * width_of(cables[_i])) * tempo / 2.5);
    }
    sender_free(sender);
}

START_TEST(lost_and_doubled_ticks_move_neither_tempo_nor_beat) {
    struct sender *sender = sender_new(cables[_i], 3);
    uint64_t seed = _i;
    int count = 16 * BEAT;
    sender_send(sender, MIDI_START, 0);
    sender_ticks(sender, 100, count);
    sender->tempo_changes = 0;
    for (int fault = 0; fault < 30; fault++) {
        const int lost = random_below(&seed, 3), after = 2 * BEAT + random_below(&seed, BEAT);
        if (!lost)
            sender_send(sender, MIDI_CLOCK, 0);
        sender->time += lost * 0.025;
        count += lost;
        for (int i = 0; i < after; i++, count++) {
            sender_ticks(sender, 100, 1);
            ck_assert_double_eq_tol(sender_position(sender), count, 0.002 / 0.025);
        }
    }
    ck_assert_int_eq(sender->tempo_changes, 0);
    sender_free(sender);
}

/* Where the band is as wide as a period, one cannot be told from jitter, and costs the beat a tick.
 */
START_TEST(among_bunched_ticks_one_hardly_moves_the_tempo) {
    for (int run = 0; run < 10; run++) {
        struct sender *sender = sender_new(cables[_i], run);
        sender_ticks(sender, 100, 16 * BEAT + run);
        if (run % 2)
            sender_send(sender, MIDI_CLOCK, 0);
        else
            sender->time += 0.025;
        for (int beat = 0; beat < 48; beat++) {
            sender_ticks(sender, 100, BEAT);
            ck_assert_double_eq_tol(sender_tempo(sender), 100, 1.01);
        }
        ck_assert_double_eq(sender_tempo(sender), 100);
        sender_free(sender);
    }
}

START_TEST(one_in_the_first_six_beats_leaves_the_tempo_right) {
    for (int at = 1; at < 6 * BEAT; at++) {
        struct sender *sender = sender_new(jittery, at);
        sender_ticks(sender, 100, at);
        if (_i)
            sender_send(sender, MIDI_CLOCK, 0);
        else
            sender->time += 0.025;
        sender_ticks(sender, 100, 6 * BEAT - at);
        ck_assert_msg(fabs(sender_tempo(sender) - 100) <= 0.5, "%g at %d", sender_tempo(sender),
                      at);
        sender_free(sender);
    }
}

START_TEST(a_pause_is_no_slow_tempo) {
    static const double pauses[] = {0.01, 0.06, 0.11, 0.31, 0.6, 5, 86400};
    struct sender *sender = sender_new(jittery, 4);
    sender_ticks(sender, 100, 8 * BEAT);
    sender->tempo_changes = 0;
    FOR_EACH (pause, pauses, COUNT_OF(pauses)) {
        const uint64_t then = sender_now(sender) + (uint64_t)(*pause * SECOND);
        ck_assert_int_eq(follower_is_following(&sender->follower, then), *pause < 0.5);
        sender->time += *pause;
        sender_ticks(sender, 100, 4 * BEAT);
    }
    ck_assert_int_eq(sender->tempo_changes, 0);
    ck_assert_int_eq(sender->jumps, 0);
    sender_free(sender);
}

static void assert_unmoved(struct sender *sender) {
    ck_assert_int_eq(sender->tempo_changes + sender->moves + sender->jumps, 0);
    ck_assert(!follower_is_following(&sender->follower, sender_now(sender)));
    sender_free(sender);
}

START_TEST(ticks_too_fast_or_too_slow_change_nothing) {
    static const double tempos[] = {3, 10, 18, 450, 600, 7812, 1e6};
    FOR_EACH (tempo, tempos, COUNT_OF(tempos)) {
        struct sender *sender = sender_new(cables[_i], 5);
        sender_ticks(sender, *tempo, 1000);
        assert_unmoved(sender);
    }
}

START_TEST(nor_do_ticks_at_random_times) {
    for (uint64_t run = 0, seed = 6; run < 40; run++) {
        struct sender *sender = sender_new(cables[0], run);
        const double mean = 0.003 * pow(60, random_between(&seed, 0, 1));
        for (int i = 0; i < 1000; i++) {
            const double chance = random_between(&seed, 1e-9, 1);
            sender_ticks(sender, 2.5 / (mean * (run % 2 ? -log(chance) : 2 * chance)), 1);
        }
        assert_unmoved(sender);
    }
}

START_TEST(a_burst_amid_a_clock_changes_nothing) {
    static const int bursts[] = {3, 30, 63, 100, 10000};
    struct sender *sender = sender_new(cables[_i], 7);
    sender_send(sender, MIDI_START, 0);
    sender_ticks(sender, 100, 16 * BEAT);
    sender->tempo_changes = 0;
    int count = 16 * BEAT;
    FOR_EACH (burst, bursts, COUNT_OF(bursts)) {
        for (int i = 0; i < *burst; i++)
            sender_send(sender, MIDI_CLOCK, 0);
        for (int i = 0; i < 8 * BEAT; i++, count++) {
            sender_ticks(sender, 100, 1);
            ck_assert_double_eq_tol(sender_position(sender), count, 0.004 / 0.025);
        }
    }
    ck_assert_int_eq(sender->tempo_changes, 0);
    sender_free(sender);
}

Suite *test_suite(void) {
    enum { ALL = COUNT_OF(cables), UNBUNCHED = 2, FINE = 4 };
    setvbuf(stdout, NULL, _IOLBF, 0);
    Suite *suite = suite_create("clock's tempo");
    TCase *tests = tcase_create("tempo");
    tcase_add_test(tests, six_jittery_beats_are_measured_as_well_as_least_squares_can);
    tcase_add_loop_test(tests, any_tempo_comes_soon_over_any_cable, 0, ALL);
    tcase_add_loop_test(tests, a_steady_clock_reads_exactly_and_never_changes_for_two_minutes, 0,
                        ALL);
    tcase_add_test(tests, so_does_one_with_stalls_or_between_round_numbers);
    tcase_add_loop_test(tests, a_step_is_followed_within_a_beat_or_two_and_no_tick_is_missed, 0,
                        UNBUNCHED);
    tcase_add_loop_test(tests, a_ramp_is_followed, 0, ALL);
    tcase_add_loop_test(tests, no_change_of_tempo_is_taken_for_lost_ticks, 0, ALL);
    tcase_add_loop_test(tests, lost_and_doubled_ticks_move_neither_tempo_nor_beat, 0, FINE);
    tcase_add_loop_test(tests, among_bunched_ticks_one_hardly_moves_the_tempo, FINE, ALL);
    tcase_add_loop_test(tests, one_in_the_first_six_beats_leaves_the_tempo_right, 0, 2);
    tcase_add_test(tests, a_pause_is_no_slow_tempo);
    tcase_add_loop_test(tests, ticks_too_fast_or_too_slow_change_nothing, 0, ALL);
    tcase_add_test(tests, nor_do_ticks_at_random_times);
    tcase_add_loop_test(tests, a_burst_amid_a_clock_changes_nothing, 0, FINE);
    suite_add_tcase(suite, tests);
    return suite;
}
