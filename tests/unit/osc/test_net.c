#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "daemon/base/net.h"
#include "tests/unit/suite.h"

static union net_address parse(const char *text, int port) {
    union net_address address;
    ck_assert_msg(net_parse(text, port, &address), "%s", text);
    return address;
}

static bool allows(const char *network, int bits, const char *sender) {
    struct address_range range = {.bits = bits};
    const union net_address base = parse(network, 0), address = parse(sender, 0);
    memcpy(range.bytes, &base.v6.sin6_addr, sizeof range.bytes);
    return net_allows(&(struct plan){.network = {.allow = &range, .allow_count = 1}}, &address.any);
}

START_TEST(a_range_ends_on_its_last_bit) {
    ck_assert(allows("::ffff:172.16.0.0", 96 + 12, "172.16.0.0"));
    ck_assert(allows("::ffff:172.16.0.0", 96 + 12, "172.31.255.255"));
    ck_assert(allows("::ffff:172.16.0.0", 96 + 12, "::ffff:172.20.0.1"));
    ck_assert(!allows("::ffff:172.16.0.0", 96 + 12, "172.32.0.0"));
    ck_assert(!allows("::ffff:172.16.0.0", 96 + 12, "172.15.255.255"));
    ck_assert(allows("fe80::", 10, "febf::1"));
    ck_assert(!allows("fe80::", 10, "fec0::1"));
    ck_assert(allows("::1", 128, "::1"));
    ck_assert(!allows("::1", 128, "::"));
    ck_assert(!allows("::ffff:0.0.0.0", 96, "::1"));
    ck_assert(allows("::", 0, "192.0.2.1"));
}

START_TEST(both_spellings_of_ipv4_are_one_host) {
    const union net_address plain = parse("127.1.2.3", 9000);
    union net_address mapped = parse("::ffff:127.1.2.3", 9000);
    char text[NET_TEXT_SIZE];
    ck_assert(net_equal(&plain, &mapped) && net_is_loopback(&mapped.any));
    ck_assert_str_eq(net_format(&mapped, text), "127.1.2.3:9000");
    net_unmap(&mapped);
    ck_assert_mem_eq(&mapped.v4, &plain.v4, sizeof plain.v4);
    const union net_address v6 = parse("2001:db8::1", 80);
    ck_assert_str_eq(net_format(&v6, text), "[2001:db8::1]:80");
    ck_assert(!net_is_loopback(&v6.any));
}

START_TEST(a_name_is_not_an_address) {
    union net_address address;
    ck_assert(!net_parse("localhost", 1, &address));
    ck_assert_int_eq(net_listen("localhost", 0, SOCK_DGRAM), -EINVAL);
}

START_TEST(a_port_is_never_shared) {
    const int types[] = {SOCK_DGRAM, SOCK_STREAM};
    for (int i = 0; i < COUNT_OF(types); i++) {
        const int fd = net_listen("127.0.0.1", 0, types[i]);
        union net_address bound = {0};
        ck_assert_int_eq(getsockname(fd, &bound.any, &(socklen_t){sizeof bound}), 0);
        ck_assert_int_eq(net_listen("127.0.0.1", net_port(&bound), types[i]), -EADDRINUSE);
        close(fd);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("osc net");
    TCase *cases = tcase_create("all");
    tcase_add_test(cases, a_range_ends_on_its_last_bit);
    tcase_add_test(cases, both_spellings_of_ipv4_are_one_host);
    tcase_add_test(cases, a_name_is_not_an_address);
    tcase_add_test(cases, a_port_is_never_shared);
    suite_add_tcase(suite, cases);
    return suite;
}
