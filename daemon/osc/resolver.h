/* A host name's address, without waiting for it. */
#pragma once

#include "daemon/base/net.h"

struct resolved {
    int error; /* getaddrinfo()'s */
    union net_address address;
};

/* A descriptor from which one `struct resolved` can be read in time, or -1. Closing it abandons the
 * look-up. */
MUST_USE int resolver_start(const char *host, int port);
