/* Announces the two ports through Avahi, and waits for Avahi whenever that is away. Its calls block
 * on D-Bus, so they have a thread of their own. */
#pragma once

#include <stdbool.h>

struct announcement {
    int osc_port, web_port; /* 0 leaves a service out */
    bool ipv6;
};

struct zeroconf;

/* Returns `zeroconf` if it already announces that, and else what replaces it. Either may be NULL.
 */
struct zeroconf *zeroconf_follow(struct zeroconf *zeroconf, struct announcement wanted);

const char *zeroconf_state(const struct zeroconf *zeroconf);
