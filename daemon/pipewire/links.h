/* The links that sweepd makes itself. */
#pragma once

#include "daemon/base/clock.h"
#include "daemon/pipewire/globals.h"

#define RELINK_AFTER SECOND /* a link that keeps failing must not spin the loop */

struct links {
    struct pw_core *core;
    const struct globals *globals;
    void (*changed)(void *user); /* one of them has started, stopped or failed */
    void *user;
    struct spa_list list;
};

/* How some links are doing. Starts zeroed. */
struct link_health {
    int count, ready;
    char error[128]; /* why one of them failed, or empty */
};

void links_open(struct links *links, struct pw_core *core, const struct globals *globals,
                void (*changed)(void *user), void *user);
void links_close(struct links *links);

/* Name every link that should exist, by the ids of its ports, then call links_drop_unwanted(). One
 * that fails is tried again. A passive link keeps no device awake. `health` may be NULL. */
void links_want(struct links *links, uint32_t output, uint32_t input, bool passive,
                struct link_health *health);
void links_drop_unwanted(struct links *links);
