/* Messages are written out here as MIDI 1.0 and the Universal MIDI Packet format lay them out. */
#include <stdio.h>
#include <string.h>

#include "daemon/midi/parser.h"
#include "dsp/bounds.h"
#include "tests/unit/suite.h"

enum { PORT = 0x1402, TIME = 123456789, TEXT_SIZE = 1024 };

/* Events are compared as text, such as "b1 4a 64, f8 00 00". */
static void print(char *text, int status, int number, int value) {
    const size_t length = strlen(text);
    snprintf(text + length, TEXT_SIZE - length, "%s%02x %02x %02x", length ? ", " : "", status,
             number, value);
}

static void take(void *user, struct midi_event event) {
    if (event.port != PORT || event.time != TIME)
        ck_abort_msg("an event lacks the reader's port or time");
    print(user, event.status, event.number, event.value);
}

static const char *parse(bool ump, const void *data, size_t size) {
    static char text[TEXT_SIZE];
    const struct midi_reader reader = {take, text, PORT, TIME};
    *text = '\0';
    if (ump)
        midi_parse_ump(&reader, data, size);
    else
        midi_parse_bytes(&reader, data, size);
    return text;
}

#define EXPECT(ump, type, text, ...)                                                               \
    do {                                                                                           \
        const type data[] = {__VA_ARGS__};                                                         \
        ck_assert_str_eq(parse(ump, data, sizeof data), text);                                     \
    } while (0)
#define BYTES_GIVE(text, ...) EXPECT(false, uint8_t, text, __VA_ARGS__)
#define WORDS_GIVE(text, ...) EXPECT(true, uint32_t, text, __VA_ARGS__)

/* MIDI 2.0's min-center-max scaling to 32 bits: above the centre, the lower bits repeat. */
static uint32_t scale_up(uint32_t value, int bits) {
    const uint32_t centre = 1u << (bits - 1);
    uint32_t wide = value << (32 - bits);
    for (uint32_t repeat = value > centre ? (value - centre) << (33 - 2 * bits) : 0; repeat;
         repeat >>= bits - 1)
        wide |= repeat;
    return wide;
}

START_TEST(each_kind_is_read_from_bytes) {
    BYTES_GIVE("80 3c 40, 9f 3c 01", 0x80, 60, 64, 0x9f, 60, 1);
    BYTES_GIVE("b1 4a 64, cf 05 00, d2 7f 00", 0xb1, 74, 100, 0xcf, 5, 0xd2, 127);
    BYTES_GIVE("e0 01 40, f2 10 02", 0xe0, 1, 64, 0xf2, 16, 2);
    BYTES_GIVE("f8 00 00, fa 00 00, fb 00 00, fc 00 00", 0xf8, 0xfa, 0xfb, 0xfc);
    ck_assert_int_eq(midi_event_wide((struct midi_event){0xe0, 1, 64}), 8193);
    ck_assert_int_eq(midi_event_channel((struct midi_event){0xcf}), 16);
}

START_TEST(a_note_on_with_no_velocity_is_a_note_off) {
    BYTES_GIVE("93 3c 64, 83 3c 00, 93 3e 01", 0x93, 60, 100, 60, 0, 62, 1);
    WORDS_GIVE("83 3c 00", 0x20933c00);
}

START_TEST(other_kinds_give_nothing) {
    BYTES_GIVE("", 0xa0, 60, 1, 61, 2, 0xf1, 3, 0xf3, 4, 0xf4, 0xf5, 0xf6, 0xf9, 0xfd, 0xfe, 0xff);
    BYTES_GIVE("", 0xf0, 0x7e, 7, 100, 0xf7);
    WORDS_GIVE("", 0x20a03c01, 0x10fe0000, 0x10f10300, 0x40a03c00, 0x80000000, 0x40200000, 1);
}

START_TEST(a_status_runs_on_until_a_system_message) {
    BYTES_GIVE("b0 07 01, b0 08 02, c0 01 00, c0 02 00", 0xb0, 7, 1, 8, 2, 0xc0, 1, 2);
    BYTES_GIVE("b0 07 01, f8 00 00, b0 08 02", 0xb0, 7, 1, 0xf8, 0xfe, 8, 2);
    BYTES_GIVE("b0 07 01", 0xb0, 7, 1, 0xf6, 8, 2);
    BYTES_GIVE("b0 07 01", 0xb0, 7, 1, 0xf0, 8, 2, 0xf7, 9, 3);
    BYTES_GIVE("f2 01 02", 0xf2, 1, 2, 3, 4);
}

START_TEST(a_real_time_byte_may_stand_anywhere) {
    BYTES_GIVE("f8 00 00, fa 00 00, b0 07 01", 0xb0, 0xf8, 7, 0xfa, 1);
    BYTES_GIVE("f8 00 00", 0xf0, 1, 0xf8, 2, 0xf7);
}

START_TEST(a_broken_message_gives_nothing_and_spoils_no_other) {
    BYTES_GIVE("", 0xb0, 7);
    BYTES_GIVE("", 100);
    BYTES_GIVE("", 0xc0);
    BYTES_GIVE("", 0xb0, 0x87, 1);
    BYTES_GIVE("b1 08 02", 7, 1, 0xb0, 7, 0xb1, 8, 2, 9);
    BYTES_GIVE("b1 08 02", 0xf0, 1, 2, 0xb1, 8, 2);
    WORDS_GIVE("", 0x20b08701, 0x20b00781, 0x20070701, 0x20f80000, 0x10b00701, 0x10f28001);
    WORDS_GIVE("", 0x40b08700, 0, 0x40c00001, 0x80000000, 0x40c00001, 0x00008000, 0x40f80000, 0);
    WORDS_GIVE("b0 07 01", 0x20b00701, 0x40b00700);
}

START_TEST(a_midi_2_value_comes_back_as_the_one_that_was_scaled_up) {
    ck_assert_uint_eq(scale_up(64, 7), 0x80000000);
    ck_assert_uint_eq(scale_up(127, 7), 0xffffffff);
    ck_assert_uint_eq(scale_up(16383, 14), 0xffffffff);
    for (int value = 0; value < 128; value++) {
        const uint32_t wide = scale_up((uint32_t)value, 7);
        const int bend = value * 129 ^ 0x15;
        char text[TEXT_SIZE] = "";
        print(text, 0xb1, 74, value);
        print(text, 0xd1, value, 0);
        print(text, 0x81, 60, value);
        print(text, 0xe1, bend % 128, bend / 128);
        WORDS_GIVE(text, 0x43b14a00, wide, 0x43d10000, wide, 0x43813c00, wide & 0xffff0000,
                   0x43e10000, scale_up((uint32_t)bend, 14));
    }
}

START_TEST(a_midi_2_note_on_is_never_a_note_off) {
    WORDS_GIVE("90 3c 01, 90 3c 01, 90 3c 7f", 0x40903c00, 0, 0x40903c03, 0x01ffffff, 0x40903c00,
               0xffff0000);
}

START_TEST(a_midi_2_program_with_a_bank_selects_that_first) {
    WORDS_GIVE("c2 7f 00", 0x40c20000, 0x7f000102);
    WORDS_GIVE("b2 00 01, b2 20 02, c2 7f 00", 0x40c20001, 0x7f000102);
}

START_TEST(other_packets_are_passed_over_by_their_size) {
    static const struct {
        uint32_t type;
        size_t words;
    } others[] = {{0, 1},  {3, 2},  {5, 4},  {6, 1},  {7, 1},  {8, 2}, {9, 2},
                  {10, 2}, {11, 3}, {12, 3}, {13, 4}, {14, 4}, {15, 4}};
    FOR_EACH (other, others, COUNT_OF(others)) {
        uint32_t words[] = {other->type << 28 | 0xb00701, 0x20b00702, 0x20b00703, 0x20b00704, 0};
        words[other->words] = 0x10f80000;
        ck_assert_str_eq(parse(true, words, (other->words + 1) * sizeof *words), "f8 00 00");
    }
}

START_TEST(packets_are_read_within_their_size_and_at_any_alignment) {
    const uint32_t words[] = {0x1ff21002, 0x40b00700, 0x80000000};
    uint8_t bytes[1 + sizeof words];
    memcpy(bytes + 1, words, sizeof words);
    for (size_t size = 0; size < sizeof words; size++)
        ck_assert_str_eq(parse(true, bytes + 1, size), size < 4 ? "" : "f2 10 02");
    ck_assert_str_eq(parse(true, bytes + 1, sizeof words), "f2 10 02, b0 07 40");
}

/* A sender on a cable, which knows what it meant. */
struct sender {
    uint64_t seed;
    uint8_t bytes[256], running;
    uint32_t words[256];
    size_t size, word_count;
    char meant[TEXT_SIZE];
};

static void mean(struct sender *sender, uint8_t status, uint8_t number, uint8_t value) {
    const uint32_t type = status < 0xf0 ? 2 : 1, group = random_bits(&sender->seed) % 16;
    sender->words[sender->word_count++] =
        type << 28 | group << 24 | (uint32_t)(status << 16 | number << 8 | value);
    print(sender->meant, status >> 4 == 9 && !value ? status - 0x10 : status, number, value);
}

static void put(struct sender *sender, uint8_t byte) {
    const int dice = random_below(&sender->seed, 12);
    if (dice < 2)
        sender->bytes[sender->size++] = dice ? 0xf8 : 0xfe;
    if (dice == 1)
        mean(sender, 0xf8, 0, 0);
    sender->bytes[sender->size++] = byte;
}

static void send_any(struct sender *sender) {
    static const struct {
        uint8_t status, data;
        bool known;
    } kinds[] = {{0x80, 2, true},  {0x90, 2, true}, {0xa0, 2, false}, {0xb0, 2, true},
                 {0xc0, 1, true},  {0xd0, 1, true}, {0xe0, 2, true},  {0xf0, 2, false},
                 {0xf1, 1, false}, {0xf2, 2, true}, {0xf3, 1, false}};
    uint64_t *seed = &sender->seed;
    const int kind = random_below(seed, COUNT_OF(kinds));
    const bool system = kinds[kind].status >= 0xf0, cut = random_below(seed, 6) == 0;
    const uint8_t status = kinds[kind].status | (system ? 0 : random_below(seed, 2) * 15);
    uint8_t data[2] = {0};
    if (status != sender->running)
        put(sender, status);
    for (int i = 0; i < kinds[kind].data - cut; i++)
        put(sender, data[i] = random_below(seed, 4) ? random_bits(seed) % 128 : 0);
    if (status == 0xf0 && !cut)
        put(sender, 0xf7);
    if (kinds[kind].known && !cut)
        mean(sender, status, data[0], data[1]);
    sender->running = system || cut ? 0 : status;
}

START_TEST(any_stream_gives_what_its_sender_meant) {
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct sender sender = {seed};
        for (int i = 0; i < 16; i++)
            send_any(&sender);
        ck_assert_str_eq(parse(false, sender.bytes, sender.size), sender.meant);
        ck_assert_str_eq(parse(true, sender.words, sender.word_count * 4), sender.meant);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("midi parser");
    TCase *tests = tcase_create("all");
    tcase_add_test(tests, each_kind_is_read_from_bytes);
    tcase_add_test(tests, a_note_on_with_no_velocity_is_a_note_off);
    tcase_add_test(tests, other_kinds_give_nothing);
    tcase_add_test(tests, a_status_runs_on_until_a_system_message);
    tcase_add_test(tests, a_real_time_byte_may_stand_anywhere);
    tcase_add_test(tests, a_broken_message_gives_nothing_and_spoils_no_other);
    tcase_add_test(tests, a_midi_2_value_comes_back_as_the_one_that_was_scaled_up);
    tcase_add_test(tests, a_midi_2_note_on_is_never_a_note_off);
    tcase_add_test(tests, a_midi_2_program_with_a_bank_selects_that_first);
    tcase_add_test(tests, other_packets_are_passed_over_by_their_size);
    tcase_add_test(tests, packets_are_read_within_their_size_and_at_any_alignment);
    tcase_add_test(tests, any_stream_gives_what_its_sender_meant);
    suite_add_tcase(suite, tests);
    return suite;
}
