#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "daemon/osc/packet.h"
#include "tests/unit/osc/wire.h"
#include "tests/unit/suite.h"

static char story[4096];

static const char *note(void *stream, const struct message *message, uint64_t time_tag) {
    (void)fputs(message->address, stream);
    if (time_tag > AT_ONCE)
        (void)fprintf(stream, "@%" PRIu64, time_tag);
    for (int i = 0; i < message->count; i++) {
        const struct argument *argument = &message->arguments[i];
        if (argument->kind == ARGUMENT_NUMBER)
            (void)fprintf(stream, " %.12g", argument->number);
        else
            (void)fprintf(stream, " %s", argument->kind == ARGUMENT_TEXT ? argument->text : "?");
    }
    (void)fputc(';', stream);
    return strcmp(message->address, "/stop") == 0 ? "stopped" : NULL;
}

/* The messages, or else the fault. */
static const char *walk(struct wire packet) {
    story[0] = '\0';
    FILE *stream = fmemopen(story, sizeof story, "w");
    const char *fault = packet_walk(packet.bytes, packet.size, note, stream);
    (void)fclose(stream);
    return fault ? fault : story;
}

static void expect_fault(struct wire packet, const char *words) {
    const char *fault = walk(packet);
    ck_assert_msg(fault != story && strstr(fault, words), "not \"%s\" but \"%s\"", words, fault);
}

START_TEST(reads_every_number_and_string) {
    ck_assert_str_eq(walk(RAW("/q\0\0,f\0\0\x43\xdc\0\0")), "/q 440;");
    ck_assert_str_eq(walk(wire_message("/a", "ifdhTFsS", -7.0, 0.5, 0.1, -5e9, "four", "")),
                     "/a -7 0.5 0.1 -5000000000 1 0 four ;");
    ck_assert_str_eq(walk(wire_message("/a", "T")), "/a 1;");
    ck_assert_str_eq(walk(wire_message("/a", "Ff", 20.0)), "/a 0 20;");
}

START_TEST(type_tags_may_be_left_out) {
    ck_assert_str_eq(walk(RAW("/abc\0\0\0\0")), "/abc;");
    ck_assert_str_eq(walk(wire_message("/abc", "")), "/abc;");
}

START_TEST(other_types_are_never_read) {
    ck_assert_str_eq(walk(RAW("/a\0\0,b\0\0")), "/a ?;");
    ck_assert_str_eq(walk(RAW("/a\0\0,b\0\0\x7f\xff\xff\xff")), "/a ?;");
    ck_assert_str_eq(walk(wire_message("/a", "N")), "/a ?;");
    ck_assert_str_eq(walk(wire_message("/a", "[f]", 1.0)), "/a ? ? ?;");
}

START_TEST(refuses_malformed_messages) {
    expect_fault(RAW(""), "size");
    expect_fault(RAW("/a\0"), "multiple of 4");
    expect_fault(RAW("a\0\0\0"), "address");
    expect_fault(RAW("/abc"), "address");
    expect_fault(RAW("/a\0\0f\0\0\0"), "type tags");
    expect_fault(RAW("/a\0\0,fff"), "type tags");
    expect_fault(RAW("/a\0\0,f\0\0"), "do not fit");
    expect_fault(RAW("/a\0\0,d\0\0\0\0\0\0"), "do not fit");
    expect_fault(RAW("/a\0\0,s\0\0"), "do not fit");
    expect_fault(RAW("/a\0\0,s\0\0open"), "do not fit");
    expect_fault(RAW("/a\0\0,i\0\0\0\0\0\1\0\0\0\2"), "do not fit");
}

START_TEST(an_inner_bundle_is_never_earlier_than_its_outer_one) {
    const struct wire a = wire_message("/a", ""), b = wire_message("/b", "i", 2.0);
    ck_assert_str_eq(walk(BUNDLE(50, a, BUNDLE(70, b), BUNDLE(AT_ONCE, b), a)),
                     "/a@50;/b@70 2;/b@50 2;/a@50;");
    ck_assert_str_eq(walk(wire_bundle(50, NULL, 0)), "");
}

START_TEST(refuses_malformed_bundles) {
    expect_fault(RAW("#bundle\0"), "header");
    expect_fault(RAW("#bungle\0\0\0\0\0\0\0\0\1"), "header");
    expect_fault(RAW("#bundle\0\0\0\0\0\0\0\0\1\0\0\0\0"), "size");
    expect_fault(RAW("#bundle\0\0\0\0\0\0\0\0\1\0\0\0\10/a\0\0"), "past the end");
    expect_fault(RAW("#bundle\0\0\0\0\0\0\0\0\1\377\377\377\374/a\0\0"), "past the end");
}

START_TEST(the_visitor_can_stop_the_walk) {
    expect_fault(BUNDLE(AT_ONCE, wire_message("/stop", ""), wire_message("/a", "")), "stopped");
    ck_assert_str_eq(story, "/stop;");
}

START_TEST(the_limits_are_exact) {
    ck_assert_str_eq(walk(wire_nested(RAW("/a\0\0"), 8)), "/a;");
    expect_fault(wire_nested(RAW("/a\0\0"), 9), "8 deep");
    expect_fault(wire_nested(RAW("/a\0\0"), 3000), "8 deep");

    static char text[OSC_MAX_PACKET];
    memset(text, 'T', OSC_MAX_ARGUMENTS);
    ck_assert_ptr_eq(walk(wire_message("/a", text)), story);
    text[OSC_MAX_ARGUMENTS] = 'T';
    expect_fault(wire_message("/a", text), "256 arguments");
    memset(text, 'x', OSC_MAX_PACKET - 9);
    ck_assert_ptr_eq(walk(wire_message("/a", "s", text)), story);
    text[OSC_MAX_PACKET - 9] = 'x';
    expect_fault(wire_message("/a", "s", text), "64 KiB");
}

START_TEST(a_packet_cut_short_gives_no_wrong_value) {
    const struct wire whole = BUNDLE(AT_ONCE, wire_message("/a", "sd", "text", 0.25),
                                     BUNDLE(AT_ONCE, wire_message("/b", "hf", 3.0, 4.0)));
    for (size_t size = 0; size <= whole.size; size++) {
        walk(wire_raw(whole.bytes, size));
        ck_assert_mem_eq(story, "/a text 0.25;/b 3 4;", strlen(story));
    }
}

START_TEST(time_tags_count_from_1900) {
    const struct timespec now = {1000000000, 250000000};
    const uint64_t second = UINT64_C(3208988800) << 32;
    ck_assert_uint_eq(packet_time_ahead(second + 0x80000000u, now), 250000000);
    ck_assert_uint_eq(packet_time_ahead(second + (UINT64_C(60) << 32), now), 59750000000);
    ck_assert_uint_eq(packet_time_ahead(second, now), 0);
    ck_assert_uint_eq(packet_time_ahead(AT_ONCE, now), 0);
    ck_assert_uint_eq(packet_time_ahead(UINT64_C(5) << 32, now), 0); /* a clock never set */
}

START_TEST(time_tags_wrap_in_2036) {
    const time_t wrap = 2085978496;
    ck_assert_uint_eq(packet_time_ahead(UINT64_C(1) << 32, (struct timespec){wrap - 1}),
                      2000000000);
    ck_assert_uint_eq(packet_time_ahead(UINT64_C(3) << 32, (struct timespec){wrap + 1}),
                      2000000000);
    ck_assert_uint_eq(packet_time_ahead(UINT64_MAX, (struct timespec){wrap + 1}), 0);
}

START_TEST(encodes_what_the_specification_says) {
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    lo_message message = lo_message_new();
    lo_message_add(message, "fs", 440.0, "four");
    const struct wire expected = wire_message("/abc", "fs", 440.0, "four");
    ck_assert_uint_eq(packet_encode("/abc", message, packet), expected.size);
    ck_assert_mem_eq(packet, expected.bytes, expected.size);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("osc packet");
    TCase *cases = tcase_create("all");
    tcase_add_test(cases, reads_every_number_and_string);
    tcase_add_test(cases, type_tags_may_be_left_out);
    tcase_add_test(cases, other_types_are_never_read);
    tcase_add_test(cases, refuses_malformed_messages);
    tcase_add_test(cases, an_inner_bundle_is_never_earlier_than_its_outer_one);
    tcase_add_test(cases, refuses_malformed_bundles);
    tcase_add_test(cases, the_visitor_can_stop_the_walk);
    tcase_add_test(cases, the_limits_are_exact);
    tcase_add_test(cases, a_packet_cut_short_gives_no_wrong_value);
    tcase_add_test(cases, time_tags_count_from_1900);
    tcase_add_test(cases, time_tags_wrap_in_2036);
    tcase_add_test(cases, encodes_what_the_specification_says);
    suite_add_tcase(suite, cases);
    return suite;
}
