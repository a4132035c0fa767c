#include "daemon/base/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { BACKLOG = 128, MAPPED_PREFIX = 12 };

socklen_t net_size(const union net_address *address) {
    return address->any.sa_family == AF_INET6 ? sizeof address->v6 : sizeof address->v4;
}

int net_port(const union net_address *address) {
    return ntohs(address->any.sa_family == AF_INET6 ? address->v6.sin6_port : address->v4.sin_port);
}

void net_set_port(union net_address *address, int port) {
    if (address->any.sa_family == AF_INET6)
        address->v6.sin6_port = htons((uint16_t)port);
    else
        address->v4.sin_port = htons((uint16_t)port);
}

bool net_parse(const char *text, int port, union net_address *address) {
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_DGRAM};
    struct addrinfo *found = NULL;
    if (getaddrinfo(text, NULL, &hints, &found) != 0)
        return false;
    memset(address, 0, sizeof *address);
    memcpy(address, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    net_set_port(address, port);
    return true;
}

void net_set_options(int fd, const struct socket_option *options, int count) {
    for (int i = 0; i < count; i++)
        (void)setsockopt(fd, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

static int open_bound(const union net_address *address, int type) {
    const int fd = socket(address->any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    const int on = 1;
    const int off = 0;
    if (address->any.sa_family == AF_INET6)
        (void)setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off);
    /* Not for UDP, where it would let two daemons share a port and each miss messages. */
    if (type == SOCK_STREAM)
        (void)setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(fd, &address->any, net_size(address)) < 0 ||
        (type == SOCK_STREAM && listen(fd, BACKLOG) < 0)) {
        const int error = errno;
        close(fd);
        return -error;
    }
    return fd;
}

int net_listen(const char *address, int port, int type) {
    union net_address local;
    if (!net_parse(address, port, &local))
        return -EINVAL;
    const int fd = open_bound(&local, type);
    if (fd != -EAFNOSUPPORT || !net_is_wildcard(&local))
        return fd;
    local.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons((uint16_t)port)};
    return open_bound(&local, type);
}

void net_explain(char *text, size_t size, const char *service, const char *address, int port,
                 int error) {
    if (error == -EADDRINUSE)
        (void)snprintf(text, size,
                       "%s.port %d is in use on %s: stop the program that has it "
                       "(ss -lntup shows which), or choose another port",
                       service, port, address);
    else if (error == -EADDRNOTAVAIL)
        (void)snprintf(text, size,
                       "%s.port %d cannot open, because this machine has no address %s: "
                       "bring that network up, or change network.listen",
                       service, port, address);
    else
        (void)snprintf(text, size,
                       "%s.port %d cannot open on %s (%s): change the port or network.listen",
                       service, port, address, strerror(-error));
}

/* IPv4 in its mapped form, so that one comparison serves both families. */
static struct in6_addr host_of(const struct sockaddr *address) {
    if (address->sa_family == AF_INET6)
        return ((const struct sockaddr_in6 *)address)->sin6_addr;
    struct in6_addr host = {.s6_addr = {[10] = 0xff, [11] = 0xff}};
    memcpy(host.s6_addr + MAPPED_PREFIX, &((const struct sockaddr_in *)address)->sin_addr, 4);
    return host;
}

static bool range_holds(const struct address_range *range, const uint8_t *bytes) {
    const int whole = range->bits / 8;
    const int rest = range->bits % 8;
    return memcmp(range->bytes, bytes, (size_t)whole) == 0 &&
           (rest == 0 || (range->bytes[whole] ^ bytes[whole]) >> (8 - rest) == 0);
}

bool net_allows(const struct plan *plan, const struct sockaddr *sender) {
    if (sender->sa_family != AF_INET && sender->sa_family != AF_INET6)
        return false;
    const struct in6_addr host = host_of(sender);
    for (int i = 0; i < plan->network.allow_count; i++)
        if (range_holds(&plan->network.allow[i], host.s6_addr))
            return true;
    return false;
}

bool net_is_loopback(const struct sockaddr *address) {
    const struct in6_addr host = host_of(address);
    return IN6_IS_ADDR_LOOPBACK(&host) ||
           (IN6_IS_ADDR_V4MAPPED(&host) && host.s6_addr[MAPPED_PREFIX] == IN_LOOPBACKNET);
}

bool net_same_host(const struct sockaddr *a, const struct sockaddr *b) {
    const struct in6_addr first = host_of(a);
    const struct in6_addr second = host_of(b);
    return IN6_ARE_ADDR_EQUAL(&first, &second);
}

bool net_is_wildcard(const union net_address *address) {
    return address->any.sa_family == AF_INET6 ? IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr)
                                              : address->v4.sin_addr.s_addr == INADDR_ANY;
}

bool net_equal(const union net_address *a, const union net_address *b) {
    return net_port(a) == net_port(b) && net_same_host(&a->any, &b->any);
}

void net_unmap(union net_address *address) {
    if (address->any.sa_family != AF_INET6 || !IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr))
        return;
    struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = address->v6.sin6_port};
    memcpy(&v4.sin_addr, address->v6.sin6_addr.s6_addr + MAPPED_PREFIX, sizeof v4.sin_addr);
    address->v4 = v4;
}

const char *net_format(const union net_address *address, char text[NET_TEXT_SIZE]) {
    const struct in6_addr host = host_of(&address->any);
    const bool v4 = IN6_IS_ADDR_V4MAPPED(&host);
    char name[INET6_ADDRSTRLEN] = "";
    inet_ntop(v4 ? AF_INET : AF_INET6, host.s6_addr + (v4 ? MAPPED_PREFIX : 0), name, sizeof name);
    (void)snprintf(text, NET_TEXT_SIZE, v4 ? "%s:%d" : "[%s]:%d", name, net_port(address));
    return text;
}
