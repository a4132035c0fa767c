#include <spa/control/control.h>
#include <spa/pod/builder.h>

#include "daemon/base/clock.h"
#include "daemon/pipewire/midi_entries.h"
#include "tests/unit/suite.h"

#define CYCLE_START (100 * SECOND)

static uint64_t memory[1024];
static struct spa_chunk chunk;
static struct spa_data buffer = {.data = memory, .maxsize = sizeof memory, .chunk = &chunk};
static struct midi_batch batch;

/* A buffer with one clock byte. */
static void tick_at(uint32_t offset) {
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(memory, sizeof memory);
    struct spa_pod_frame sequence;
    spa_pod_builder_push_sequence(&builder, &sequence, 0);
    spa_pod_builder_control(&builder, offset, SPA_CONTROL_Midi);
    spa_pod_builder_bytes(&builder, "\xf8", 1);
    spa_pod_builder_pop(&builder, &sequence);
    chunk.size = builder.state.offset;
}

static void read_cycle(struct midi_intake *intake, uint64_t start, uint64_t frames, uint64_t now) {
    const struct spa_io_clock clock = {.nsec = start, .rate = {1, 48000}, .duration = frames};
    midi_batch_clear(&batch);
    midi_entries_read(intake, &buffer, &clock, now, &batch);
}

START_TEST(an_entry_came_in_the_cycle_before_at_its_offset) {
    struct midi_intake intake = {.clock = true};
    for (uint32_t ms = 0; ms < 20; ms++) {
        tick_at(48 * ms);
        read_cycle(&intake, CYCLE_START, 960, CYCLE_START + 7 * MILLISECOND);
        ck_assert_int_eq(batch.count, 1);
        ck_assert_uint_eq(batch.events[0].time, CYCLE_START - (20 - ms) * MILLISECOND);
    }
}

START_TEST(times_are_never_ahead_and_never_go_back) {
    struct midi_intake intake = {.clock = true};
    uint64_t seed = 1, now = CYCLE_START, last = 0;
    for (int i = 0; i < 2000; i++) {
        const int frames = 32 << random_below(&seed, 9);
        now += (uint64_t)random_below(&seed, 20 * MILLISECOND);
        tick_at((uint32_t)random_below(&seed, 2 * frames));
        read_cycle(&intake, now + (uint64_t)random_below(&seed, 10 * MILLISECOND) - 5 * MILLISECOND,
                   (uint64_t)frames, now);
        ck_assert(batch.count == 1 && last <= batch.events[0].time && batch.events[0].time <= now);
        last = batch.events[0].time;
    }
}

START_TEST(clock_is_left_out_unless_it_is_wanted) {
    tick_at(0);
    read_cycle(&(struct midi_intake){0}, CYCLE_START, 960, CYCLE_START);
    ck_assert(!batch.count && !batch.lost);
}

START_TEST(a_buffer_that_has_run_over_counts_as_a_loss) {
    tick_at(0);
    chunk.size = sizeof memory + 8;
    read_cycle(&(struct midi_intake){.clock = true}, CYCLE_START, 960, CYCLE_START);
    ck_assert(!batch.count && batch.lost);
}

START_TEST(what_is_written_fits_and_reads_back) {
    struct midi_event events[200];
    for (int i = 0; i < 200; i++)
        events[i] = i % 2 ? (struct midi_event){0xc3, i / 2} : (struct midi_event){0xb1, 7, i / 2};
    for (uint32_t size = 0; size <= 4096; size += 8) {
        buffer.maxsize = size;
        const int written = midi_entries_write(&buffer, events, 200);
        read_cycle(&(struct midi_intake){0}, CYCLE_START, 960, CYCLE_START);
        ck_assert(chunk.size <= size && batch.count == written && (written || size < 40));
        int wrong = 0;
        for (int i = 0; i < written; i++)
            wrong += batch.events[i].status != events[i].status ||
                     midi_event_wide(batch.events[i]) != midi_event_wide(events[i]);
        ck_assert_int_eq(wrong, 0);
    }
    buffer.maxsize = sizeof memory;
}

Suite *test_suite(void) {
    Suite *suite = suite_create("midi entries");
    TCase *tests = tcase_create("all");
    tcase_add_test(tests, an_entry_came_in_the_cycle_before_at_its_offset);
    tcase_add_test(tests, times_are_never_ahead_and_never_go_back);
    tcase_add_test(tests, clock_is_left_out_unless_it_is_wanted);
    tcase_add_test(tests, a_buffer_that_has_run_over_counts_as_a_loss);
    tcase_add_test(tests, what_is_written_fits_and_reads_back);
    suite_add_tcase(suite, tests);
    return suite;
}
