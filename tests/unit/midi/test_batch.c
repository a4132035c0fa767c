#include <pthread.h>
#include <sched.h>
#include <string.h>

#include "daemon/midi/batch.h"
#include "dsp/bounds.h"
#include "tests/unit/suite.h"

enum { FLOOD = 50000 };

static struct midi_batch batch;
static struct midi_mailbox mailbox;

START_TEST(a_batch_keeps_all_that_fits) {
    midi_batch_clear(&batch);
    for (int i = 0; i < MIDI_BATCH_SIZE; i++)
        midi_batch_add(&batch, (struct midi_event){0xb0, 7, i % 128, .time = (uint64_t)i});
    ck_assert_int_eq(batch.count, MIDI_BATCH_SIZE);
    ck_assert(!batch.lost);
    midi_batch_add(&batch, (struct midi_event){0xb0, 8, 1});
    ck_assert_int_eq(batch.count, 2);
    ck_assert_uint_eq(batch.events[0].time, MIDI_BATCH_SIZE - 1);
    ck_assert(batch.lost);
}

/* What a receiver knows: when it last heard of each key, control and so on. */
static void note(uint64_t last[256][128], struct midi_event event) {
    const bool numbered = event.status < 0xc0, note_on = event.status >> 4 == 9;
    last[event.status - 16 * note_on][numbered ? event.number : 0] = event.time;
}

START_TEST(a_flood_leaves_the_last_of_everything_in_its_order) {
    static const uint8_t kinds[] = {0x80, 0x90, 0xb0, 0xb0, 0xc0, 0xd0, 0xe0, 0xf2, 0xf8, 0xfa};
    static uint64_t sent[256][128], kept[256][128];
    uint64_t seed = (uint64_t)_i;
    midi_batch_clear(&batch);
    memset(sent, 0, sizeof sent);
    memset(kept, 0, sizeof kept);
    for (uint64_t time = 1; time <= FLOOD; time++) {
        const uint8_t kind = kinds[random_below(&seed, time < 5000 ? COUNT_OF(kinds) : 2 + _i)];
        const struct midi_event event = {kind < 0xf0 ? kind | random_below(&seed, 16) : kind,
                                         random_below(&seed, 128), 1, .time = time};
        note(sent, event);
        midi_batch_add(&batch, event);
    }
    int backwards = 0;
    for (int i = 0; i < batch.count; i++) {
        note(kept, batch.events[i]);
        backwards += i && batch.events[i].time <= batch.events[i - 1].time;
    }
    ck_assert(memcmp(sent, kept, sizeof sent) == 0);
    ck_assert_int_eq(backwards, 0);
    ck_assert(batch.lost);
}

START_TEST(a_reader_gets_nothing_while_the_writer_is_at_work_and_all_of_it_after) {
    midi_mailbox_init(&mailbox);
    struct midi_batch *open = midi_mailbox_open(&mailbox);
    ck_assert(!midi_mailbox_close(&mailbox, open));
    midi_batch_add(open = midi_mailbox_open(&mailbox), (struct midi_event){MIDI_START});
    ck_assert(midi_mailbox_close(&mailbox, open));
    open = midi_mailbox_open(&mailbox);
    ck_assert_int_eq(midi_mailbox_take(&mailbox)->count, 0);
    ck_assert(midi_mailbox_close(&mailbox, open));
    ck_assert_int_eq(midi_mailbox_take(&mailbox)->count, 1);
    ck_assert_int_eq(midi_mailbox_take(&mailbox)->count, 0);
}

static void *write_flood(void *user) {
    for (uint64_t time = 1; time <= FLOOD;) {
        struct midi_batch *open = midi_mailbox_open(&mailbox);
        for (int i = 0; i < 5; i++)
            midi_batch_add(open, (struct midi_event){0xb0, 7, .time = time++});
        midi_mailbox_close(&mailbox, open);
    }
    return user;
}

START_TEST(between_threads_no_event_is_lost_unless_the_batch_says_so) {
    pthread_t writer;
    int faults = 0;
    midi_mailbox_init(&mailbox);
    ck_assert_int_eq(pthread_create(&writer, NULL, write_flood, NULL), 0);
    for (uint64_t last = 0; last < FLOOD; sched_yield()) {
        const struct midi_batch *taken = midi_mailbox_take(&mailbox);
        FOR_EACH (event, taken->events, taken->count) {
            faults += taken->lost ? event->time <= last : event->time != last + 1;
            last = event->time;
        }
    }
    pthread_join(writer, NULL);
    ck_assert_int_eq(faults, 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("midi batch");
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, a_batch_keeps_all_that_fits);
    tcase_add_loop_test(tests, a_flood_leaves_the_last_of_everything_in_its_order, 0, 9);
    tcase_add_test(tests, a_reader_gets_nothing_while_the_writer_is_at_work_and_all_of_it_after);
    tcase_add_test(tests, between_threads_no_event_is_lost_unless_the_batch_says_so);
    suite_add_tcase(suite, tests);
    return suite;
}
