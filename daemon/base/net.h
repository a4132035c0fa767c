/* Listening sockets and the allow list, for OSC and the web port alike. */
#pragma once

#include <netinet/in.h>

#include "config/plan.h"

union net_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* A non-blocking socket of `type` (SOCK_STREAM, which also listens, or SOCK_DGRAM) on a numeric
 * address, or a negative errno. "::" takes IPv4 too, and is "0.0.0.0" on a kernel with no IPv6. */
MUST_USE int net_listen(const char *address, int port, int type);

/* A sentence on why net_listen() returned `error` and what to do. `service` is "osc" or "web". */
void net_explain(char *text, size_t size, const char *service, const char *address, int port,
                 int error);

/* Sets those that the socket takes. */
struct socket_option {
    int level, name, value;
};
void net_set_options(int fd, const struct socket_option *options, int count);

/* Whether network.allow lets this sender in. */
bool net_allows(const struct plan *plan, const struct sockaddr *sender);

/* False if `text` is not a numeric address. It never asks a resolver. */
MUST_USE bool net_parse(const char *text, int port, union net_address *address);

bool net_is_loopback(const struct sockaddr *address);
bool net_same_host(const struct sockaddr *a, const struct sockaddr *b);
bool net_is_wildcard(const union net_address *address);
bool net_equal(const union net_address *a, const union net_address *b); /* host and port */
void net_unmap(union net_address *address); /* ::ffff:10.0.0.1 becomes 10.0.0.1 */
socklen_t net_size(const union net_address *address);
int net_port(const union net_address *address);
void net_set_port(union net_address *address, int port);

/* "192.168.1.20:9000" or "[::1]:9000". Returns `text`. */
enum { NET_TEXT_SIZE = 64 };
const char *net_format(const union net_address *address, char text[NET_TEXT_SIZE]);
