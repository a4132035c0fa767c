#include <stdio.h>
#include <string.h>

#include "daemon/osc/framing.h"
#include "tests/unit/osc/wire.h"
#include "tests/unit/suite.h"

static struct deframer deframer;

/* What a stream holds, as "[bytes]", "damaged" and "fatal". It arrives `piece` bytes at a time. */
static const char *read_stream(struct wire stream, size_t piece) {
    static char story[256];
    char *end = stpcpy(story, "");
    memset(&deframer, 0, sizeof deframer);
    const unsigned char *last = stream.bytes + stream.size;
    for (const unsigned char *at = stream.bytes; at < last;) {
        const enum frame_status status =
            deframe(&deframer, &at, (size_t)(last - at) < piece ? last : at + piece);
        if (status == FRAME_READY && deframer.size > 16)
            end += sprintf(end, "[%zu bytes]", deframer.size);
        else if (status == FRAME_READY)
            end += sprintf(end, "[%.*s]", (int)deframer.size, deframer.packet);
        else if (status != FRAME_NEEDS_MORE)
            end = stpcpy(end, status == FRAME_DAMAGED ? "damaged" : "fatal");
        if (status == FRAME_FATAL)
            break;
    }
    return story;
}

static void expect(struct wire stream, const char *story) {
    ck_assert_str_eq(read_stream(stream, 1), story);
    ck_assert_str_eq(read_stream(stream, stream.size), story);
}

START_TEST(slip_has_one_end_or_two) {
    expect(RAW("\300/a\300\300/b\300"), "[/a][/b]");
    expect(RAW("/a\300/b\300/unfinished"), "[/a][/b]");
    expect(RAW("\300#bundle\300"), "[#bundle]");
    expect(RAW("#bundle\300"), "[#bundle]");
}

START_TEST(slip_escapes_come_back) {
    expect(RAW("/\333\334\333\335\334\300"), "[/\300\333\334]");
}

START_TEST(a_wrong_escape_loses_one_packet) {
    expect(RAW("/a\333x/lost\300/b\300"), "damaged[/b]");
    expect(RAW("/a\333\300/b\300"), "damaged[/b]");
}

START_TEST(lengths_come_first) {
    expect(RAW("\0\0\0\2/a\0\0\0\0\0\0\0\3/\300\333\0\0\0\4/un"), "[/a][/\300\333]");
}

START_TEST(the_size_limit_is_exact) {
    static unsigned char bytes[OSC_MAX_PACKET + 8];
    memset(bytes, '/', sizeof bytes);
    bytes[OSC_MAX_PACKET + 1] = bytes[OSC_MAX_PACKET + 3] = 0300;
    expect(wire_raw(bytes + 1, OSC_MAX_PACKET + 3), "[65536 bytes][/]");
    expect(wire_raw(bytes, OSC_MAX_PACKET + 4), "damaged[/]");
    memcpy(bytes, (unsigned char[]){0, 1, 0, 0}, 4);
    expect(wire_raw(bytes, OSC_MAX_PACKET + 4), "[65536 bytes]");
    expect(RAW("\0\1\0\1/a"), "fatal");
    expect(RAW("\0\0\0\2/a\377\377\377\377/b"), "[/a]fatal");
}

START_TEST(a_browser_request_is_never_read) {
    expect(RAW("POST / HTTP/1.1\r\n\r\n\300/sweepd/reset\300"), "fatal");
    ck_assert(deframer.fault && strstr(deframer.fault, "web.port"));
}

START_TEST(writes_both_framings) {
    unsigned char out[FRAMED_SIZE(3)];
    ck_assert_uint_eq(frame(FRAMING_SLIP, "/\300\333", 3, out), 7);
    ck_assert_mem_eq(out, "\300/\333\334\333\335\300", 7);
    ck_assert_uint_eq(frame(FRAMING_LENGTH, "/\300\333", 3, out), 7);
    ck_assert_mem_eq(out, "\0\0\0\3/\300\333", 7);
}

START_TEST(any_bytes_survive_any_cuts) {
    uint64_t seed = 2;
    memset(&deframer, 0, sizeof deframer);
    for (int round = 0; round < 1000; round++) {
        unsigned char packet[300], framed[FRAMED_SIZE(sizeof packet)];
        const size_t size = 1 + (size_t)random_below(&seed, sizeof packet);
        for (size_t i = 0; i < size; i++)
            packet[i] = (unsigned char)"\300\333\334\335\0/"[random_below(&seed, 6)];
        const unsigned char *end = framed + frame((enum framing)_i, packet, size, framed);
        enum frame_status status = FRAME_NEEDS_MORE;
        const unsigned char *at = framed;
        while (at < end && status == FRAME_NEEDS_MORE)
            status = deframe(&deframer, &at, at + 1 + random_below(&seed, (int)(end - at)));
        ck_assert(status == FRAME_READY && at == end && deframer.size == size &&
                  memcmp(deframer.packet, packet, size) == 0);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("osc framing");
    TCase *cases = tcase_create("all");
    tcase_add_test(cases, slip_has_one_end_or_two);
    tcase_add_test(cases, slip_escapes_come_back);
    tcase_add_test(cases, a_wrong_escape_loses_one_packet);
    tcase_add_test(cases, lengths_come_first);
    tcase_add_test(cases, the_size_limit_is_exact);
    tcase_add_test(cases, a_browser_request_is_never_read);
    tcase_add_test(cases, writes_both_framings);
    tcase_add_loop_test(cases, any_bytes_survive_any_cuts, FRAMING_SLIP, FRAMING_LENGTH + 1);
    suite_add_tcase(suite, cases);
    return suite;
}
