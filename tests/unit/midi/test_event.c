/* Messages are written out here as MIDI 1.0 and the Universal MIDI Packet format lay them out. */
#include "daemon/midi/event.h"
#include "tests/unit/suite.h"

enum { UMP_MIDI_1 = 2, UMP_MIDI_2 = 4 };

static void expect(struct midi_event event, int status, int number, int value) {
    ck_assert_int_eq(event.status, status);
    ck_assert_int_eq(event.number, number);
    ck_assert_int_eq(event.value, value);
}

static struct midi_event from_words(uint32_t first, uint32_t second, size_t count) {
    return midi_event_from_ump((const uint32_t[]){first, second}, count * sizeof first);
}

/* MIDI 2.0's min-center-max scaling of 7 bits to 32: above the centre, the lower 6 bits repeat. */
static uint32_t scale_up(uint32_t value) {
    uint32_t wide = value << 25;
    for (uint32_t repeat = value > 64 ? (value & 0x3f) << 19 : 0; repeat; repeat >>= 6)
        wide |= repeat;
    return wide;
}

START_TEST(bytes_give_a_control_or_a_program_change) {
    const struct midi_event control = midi_event_from_bytes((const uint8_t[]){0xb1, 74, 100}, 3);
    expect(control, 0xb1, 74, 100);
    ck_assert_int_eq(midi_event_kind(control), MIDI_CONTROL_CHANGE);
    ck_assert_int_eq(midi_event_channel(control), 2);

    const struct midi_event program = midi_event_from_bytes((const uint8_t[]){0xcf, 5, 99}, 2);
    expect(program, 0xcf, 5, 0);
    ck_assert_int_eq(midi_event_kind(program), MIDI_PROGRAM_CHANGE);
    ck_assert_int_eq(midi_event_channel(program), 16);
}

START_TEST(bytes_with_no_data_give_no_event) {
    const uint8_t bytes[] = {0xb0, 7, 127};
    expect(midi_event_from_bytes(bytes, 0), 0, 0, 0);
    expect(midi_event_from_bytes(bytes, 1), 0, 0, 0);
}

START_TEST(only_control_and_program_changes_can_be_mapped) {
    for (int status = 0; status <= 0xff; status++)
        ck_assert_int_eq(midi_event_is_mappable((struct midi_event){(uint8_t)status, 1, 1}),
                         status >= 0xb0 && status <= 0xcf);
}

START_TEST(a_midi_1_packet_holds_the_same_bytes_in_any_group) {
    for (uint32_t group = 0; group < 16; group++) {
        expect(from_words(0x20b14a64 | group << 24, 0xffffffff, 1), 0xb1, 74, 100);
        expect(from_words(0x20cf0500 | group << 24, 0xffffffff, 1), 0xcf, 5, 0);
    }
}

START_TEST(a_midi_2_controller_comes_back_as_the_value_that_was_scaled_up) {
    ck_assert_uint_eq(scale_up(64), 0x80000000);
    ck_assert_uint_eq(scale_up(127), 0xffffffff);
    for (uint32_t value = 0; value < 128; value++)
        expect(from_words(0x43b14a00, scale_up(value), 2), 0xb1, 74, (int)value);
    expect(from_words(0x40b00700, 0x7fffffff, 2), 0xb0, 7, 63);
}

START_TEST(a_midi_2_program_is_read_with_or_without_a_bank) {
    const struct midi_event events[] = {from_words(0x40c20000, 0x7f000000, 2),
                                        from_words(0x40c20001, 0x7f000102, 2)};
    for (int i = 0; i < 2; i++) {
        ck_assert_int_eq(events[i].status, 0xc2);
        ck_assert_int_eq(events[i].number, 127);
    }
}

START_TEST(other_types_of_packet_give_no_event) {
    for (uint32_t type = 0; type < 16; type++) {
        if (type != UMP_MIDI_1 && type != UMP_MIDI_2)
            expect(from_words(type << 28 | 0x00b0077f, 0xffffffff, 2), 0, 0, 0);
    }
}

START_TEST(a_packet_is_read_within_its_size_and_at_any_alignment) {
    expect(from_words(0x20b0077f, 0, 0), 0, 0, 0);
    expect(from_words(0x40b00700, 0xffffffff, 1), 0xb0, 7, 0);

    const uint32_t words[] = {0x40b00700, 0x80000000, 0xffffffff, 0xffffffff};
    uint8_t bytes[1 + sizeof words];
    memcpy(bytes + 1, words, sizeof words);
    expect(midi_event_from_ump(bytes + 1, sizeof words), 0xb0, 7, 64);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("midi event");
    TCase *tests = tcase_create("all");
    tcase_add_test(tests, bytes_give_a_control_or_a_program_change);
    tcase_add_test(tests, bytes_with_no_data_give_no_event);
    tcase_add_test(tests, only_control_and_program_changes_can_be_mapped);
    tcase_add_test(tests, a_midi_1_packet_holds_the_same_bytes_in_any_group);
    tcase_add_test(tests, a_midi_2_controller_comes_back_as_the_value_that_was_scaled_up);
    tcase_add_test(tests, a_midi_2_program_is_read_with_or_without_a_bank);
    tcase_add_test(tests, other_types_of_packet_give_no_event);
    tcase_add_test(tests, a_packet_is_read_within_its_size_and_at_any_alignment);
    suite_add_tcase(suite, tests);
    return suite;
}
