/* Where MIDI's transport, taps and a second sender leave the beat. Positions are in ticks. */
#include <math.h>

#include "daemon/control/tap.h"
#include "tests/unit/midi/sender.h"
#include "tests/unit/suite.h"

#define PERIOD 0.025 /* at 100 a minute */
#define NEAR (0.003 / PERIOD)
enum { BEAT = TICKS_PER_BEAT };

static struct sender *sender;

static void set_up(void) {
    sender = sender_new((struct cable){.jitter = 0.002}, 1);
}

static void tear_down(void) {
    sender_free(sender);
}

#define assert_after(ticks, position)                                                              \
    do {                                                                                           \
        sender_ticks(sender, 100, ticks);                                                          \
        ck_assert_double_eq_tol(sender_position(sender), position, NEAR);                          \
    } while (0)

static bool is_running(void) {
    return follower_is_running(&sender->follower, sender_now(sender));
}

static void play(int ticks) {
    sender_send(sender, MIDI_START, 0);
    assert_after(ticks, ticks - 1);
}

START_TEST(the_first_tick_after_start_is_0) {
    sender_ticks(sender, 100, _i * 100); /* some senders are silent while stopped */
    sender_send(sender, MIDI_START, 0);
    ck_assert_int_eq(sender->jumps, 0);
    assert_after(1, 0);
    assert_after(4 * BEAT, 4 * BEAT);
    ck_assert_int_eq(sender->jumps, 1);
    ck_assert(is_running());
}

/* One that begins its ticks anew at Start may leave a gap that looks like a lost tick. */
START_TEST(a_gap_at_start_is_no_lost_tick) {
    for (int gap = -20; gap < 80; gap += 5) {
        play(4 * BEAT);
        sender->time += gap / 1000.0;
    }
}

START_TEST(stop_holds_the_song_but_not_the_sweeps) {
    play(100);
    sender_send(sender, MIDI_STOP, 0);
    assert_after(77, 176);
    ck_assert(!is_running());
    sender_send(sender, MIDI_STOP, 0);
    sender_ticks(sender, 120, 4 * BEAT);
    ck_assert_double_eq(sender_tempo(sender), 120);
    sender_ticks(sender, 100, 4 * BEAT);
    sender_send(sender, MIDI_CONTINUE, 0);
    assert_after(1, 100);
    sender_send(sender, MIDI_CONTINUE, 0);
    assert_after(50, 150);
    ck_assert_int_eq(sender->jumps, 2);
}

START_TEST(continue_also_follows_silence) {
    play(100);
    sender_send(sender, MIDI_STOP, 0);
    sender->time += 7.003;
    sender_send(sender, MIDI_CONTINUE, 0);
    assert_after(1, 100);
    assert_after(100, 200);
}

START_TEST(a_song_position_waits_for_continue_but_moves_a_running_song) {
    play(100);
    sender_send(sender, MIDI_STOP, 0);
    sender_send(sender, MIDI_SONG_POSITION, 16383);
    assert_after(10, 109);
    sender_send(sender, MIDI_CONTINUE, 0);
    assert_after(1, 6 * 16383);
    sender_send(sender, MIDI_SONG_POSITION, 5);
    assert_after(1, 30);
    assert_after(50, 80);
}

START_TEST(with_no_start_the_beat_is_held_where_it_was) {
    sender_ticks(sender, 100.01, 2 * BEAT);
    const double first = sender_position(sender);
    sender_send(sender, MIDI_STOP, 0);
    sender_send(sender, MIDI_CONTINUE, 0); /* from nobody knows where */
    sender_ticks(sender, 100.01, 200 * BEAT);
    ck_assert_double_eq(sender_tempo(sender), 100); /* which alone would be 0.48 ticks off */
    ck_assert_double_eq_tol(sender_position(sender), first + 200 * BEAT, NEAR);
    ck_assert_int_eq(sender->jumps, 0);
}

START_TEST(a_reset_or_a_tap_places_the_beat_until_the_next_start) {
    if (_i)
        sender_send(sender, MIDI_START, 0);
    sender_ticks(sender, 100, 100);
    const uint64_t pressed = (uint64_t)((sender->time + 0.4 * PERIOD) * SECOND);
    sender_ticks(sender, 100, 1);
    ck_assert(tree_move_beat(sender->tree, 0, pressed, true));
    assert_after(8 * BEAT, 8 * BEAT + 0.6);

    struct tap tap = {0};
    sender_ticks(sender, 100, 5);
    tap_tempo(&tap, sender->tree, (struct origin){.time = sender_now(sender)});
    assert_after(BEAT - 2, 9 * BEAT - 2);
    tap_tempo(&tap, sender->tree, (struct origin){.time = sender_now(sender)});
    ck_assert_double_gt(sender_tempo(sender), 105);
    follower_restore_tempo(&sender->follower, sender->tree, sender_now(sender));
    assert_after(4 * BEAT, 13 * BEAT);
    ck_assert_double_eq(sender_tempo(sender), 100);
    play(10);
}

START_TEST(steering_overrules_no_press_that_is_on_its_way) {
    sender_ticks(sender, 100.01, 4 * BEAT);
    const unsigned moves = tree_beat_moves(sender->tree);
    for (int i = 0; i < 100 * BEAT && tree_beat_moves(sender->tree) == moves; i++)
        sender_ticks(sender, 100.01, 1);
    ck_assert_uint_gt(tree_beat_moves(sender->tree), moves);
    ck_assert(tree_move_beat(sender->tree, 0, sender_now(sender) - 100 * MILLISECOND, true));
}

START_TEST(another_tempo_lasts_only_once_the_clock_has_ended) {
    const struct change change = {tree_tempo(sender->tree), 150, GLIDE_DEFAULT};
    play(100);
    tree_set(sender->tree, change, (struct origin){.time = sender_now(sender)});
    assert_after(BEAT, 99 + BEAT);
    ck_assert_double_eq(sender_tempo(sender), 100);

    const uint64_t later = sender_now(sender) + SECOND;
    tree_set(sender->tree, change, (struct origin){.time = later});
    follower_restore_tempo(&sender->follower, sender->tree, later);
    ck_assert_double_eq(sender_tempo(sender), 150);
}

START_TEST(a_song_goes_on_over_a_cable_that_was_out) {
    play(200);
    sender->time += 130 * PERIOD;
    assert_after(70, 399);
    sender_send(sender, MIDI_STOP, 0);
    sender_ticks(sender, 100, 9);
    sender_send(sender, MIDI_CONTINUE, 0);
    assert_after(1, 400);
}

START_TEST(a_second_sender_waits_until_the_first_is_silent) {
    play(100);
    sender->tempo_changes = 0;
    for (int i = 0; i < 400; i++) {
        const uint8_t status = i % 50 == 7 ? MIDI_START : i % 50 == 30 ? MIDI_STOP : MIDI_CLOCK;
        sender_deliver(sender, (struct midi_event){status, .port = 2}, sender->time + PERIOD / 2);
        assert_after(1, 100 + i);
    }
    ck_assert_int_eq(sender->tempo_changes, 0);
    sender->port = 2;
    sender_ticks(sender, 140, BEAT);
    ck_assert_double_eq(sender_tempo(sender), 100);
    sender_ticks(sender, 140, 4 * BEAT);
    ck_assert_double_eq(sender_tempo(sender), 140);
    ck_assert_int_eq(sender->jumps, 1);
}

START_TEST(or_has_made_no_sense_for_some_seconds) {
    sender->port = 2;
    for (int i = 0; i < 10 * BEAT; i++) {
        for (int byte = 0; byte < 20; byte++)
            sender_deliver(sender, (struct midi_event){MIDI_CLOCK, .port = 1}, sender->time);
        sender_ticks(sender, 100, 1);
    }
    ck_assert_double_eq(sender_tempo(sender), 100);
}

START_TEST(random_transport_agrees_with_a_plain_count) {
    static const uint8_t kinds[] = {MIDI_START, MIDI_STOP, MIDI_CONTINUE, MIDI_SONG_POSITION};
    uint64_t seed = 14;
    play(4 * BEAT);
    sender->tempo_changes = 0;
    int song = 4 * BEAT, beat = song - 1;
    bool running = true;
    for (int step = 0; step < 1000; step++) {
        const uint8_t kind = kinds[random_below(&seed, COUNT_OF(kinds))];
        const int sixteenths = kind == MIDI_SONG_POSITION ? random_below(&seed, 1 << 14) : 0;
        sender_send(sender, kind, sixteenths);
        song = kind == MIDI_START || kind == MIDI_SONG_POSITION ? 6 * sixteenths : song;
        running = kind == MIDI_SONG_POSITION ? running : kind != MIDI_STOP;
        for (int ticks = random_below(&seed, 20); ticks > 0; ticks--) {
            beat = running ? song++ : beat + 1;
            assert_after(1, beat);
        }
        ck_assert_int_eq(is_running(), running);
    }
    ck_assert_int_eq(sender->tempo_changes, 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("clock's transport");
    TCase *tests = tcase_create("transport");
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_loop_test(tests, the_first_tick_after_start_is_0, 0, 2);
    tcase_add_test(tests, a_gap_at_start_is_no_lost_tick);
    tcase_add_test(tests, stop_holds_the_song_but_not_the_sweeps);
    tcase_add_test(tests, continue_also_follows_silence);
    tcase_add_test(tests, a_song_position_waits_for_continue_but_moves_a_running_song);
    tcase_add_test(tests, with_no_start_the_beat_is_held_where_it_was);
    tcase_add_loop_test(tests, a_reset_or_a_tap_places_the_beat_until_the_next_start, 0, 2);
    tcase_add_test(tests, steering_overrules_no_press_that_is_on_its_way);
    tcase_add_test(tests, another_tempo_lasts_only_once_the_clock_has_ended);
    tcase_add_test(tests, a_song_goes_on_over_a_cable_that_was_out);
    tcase_add_test(tests, a_second_sender_waits_until_the_first_is_silent);
    tcase_add_test(tests, or_has_made_no_sense_for_some_seconds);
    tcase_add_test(tests, random_transport_agrees_with_a_plain_count);
    suite_add_tcase(suite, tests);
    return suite;
}
