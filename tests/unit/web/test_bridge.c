/* Who gives way to a new client, while the main thread is behind and has taken no letter. */
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/web/bridge.h"
#include "tests/unit/suite.h"

enum { CLIENTS = 3 };

#define GET "GET / HTTP/1.1\r\nHost: 127.0.0.1\r\n"

static struct bridge *bridge;
static int wake_fd, ends[CLIENTS];

static void connect_all(void) {
    wake_fd = eventfd(0, 0);
    bridge = bridge_start(wake_fd);
    ck_assert_ptr_nonnull(bridge);
    for (int i = 0; i < CLIENTS; i++) {
        int pair[2];
        ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, pair), 0);
        ends[i] = pair[0];
        bridge_adopt(bridge, i, pair[1]);
    }
}

static void close_all(void) {
    bridge_stop(bridge);
    for (int i = 0; i < CLIENTS; i++)
        close(ends[i]);
    close(wake_fd);
}

static void say(int client, const char *text) {
    ck_assert_int_eq(write(ends[client], text, strlen(text)), strlen(text));
}

START_TEST(a_websocket_stays_from_its_handshake_on) {
    say(0, GET "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
               "Sec-WebSocket-Key: c3dlZXBkJ3MgdGVzdCBrZQ==\r\n\r\n");
    char reply[sizeof "HTTP/1.1 101"] = "";
    ck_assert_int_gt(recv(ends[0], reply, sizeof reply - 1, MSG_WAITALL), 0);
    ck_assert_str_eq(reply, "HTTP/1.1 101");
    ck_assert_int_eq(bridge_drop_stalest(bridge), 1);
    ck_assert_int_eq(bridge_drop_stalest(bridge), 2);
    ck_assert_int_eq(bridge_drop_stalest(bridge), -1);
    ck_assert_int_eq(read(ends[1], reply, 1), 0);
}

START_TEST(one_that_has_just_asked_goes_last) {
    say(0, GET "\r\n");
    eventfd_t count = 0;
    ck_assert_int_eq(eventfd_read(wake_fd, &count), 0);
    ck_assert_int_eq(bridge_drop_stalest(bridge), 1);
    ck_assert_int_eq(bridge_drop_stalest(bridge), 2);
    ck_assert_int_eq(bridge_drop_stalest(bridge), 0);
}

START_TEST(one_that_has_left_or_been_dropped_counts_no_more) {
    ck_assert_int_eq(bridge_count(bridge), CLIENTS);
    shutdown(ends[0], SHUT_RDWR);
    eventfd_t count = 0;
    ck_assert_int_eq(eventfd_read(wake_fd, &count), 0);
    ck_assert_int_eq(bridge_count(bridge), CLIENTS - 1);
    ck_assert_int_eq(bridge_drop_stalest(bridge), 1);
    ck_assert_int_eq(bridge_count(bridge), CLIENTS - 2);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("web bridge");
    TCase *cases = tcase_create("all");
    tcase_add_checked_fixture(cases, connect_all, close_all);
    tcase_add_test(cases, a_websocket_stays_from_its_handshake_on);
    tcase_add_test(cases, one_that_has_just_asked_goes_last);
    tcase_add_test(cases, one_that_has_left_or_been_dropped_counts_no_more);
    suite_add_tcase(suite, cases);
    return suite;
}
