/* Follows the links of one port, whoever made them. */
#pragma once

#include "daemon/pipewire/globals.h"

struct link_watch_events {
    void (*started)(void *user); /* a link is active for the first time */
    void (*ended)(void *user);   /* such a link has gone; may be NULL */
    void *user;
};

struct link_watch {
    struct link_watch_events events;
    struct spa_list list;
    int started; /* how many of those that are there have */
};

void link_watch_open(struct link_watch *watch, struct link_watch_events events);
void link_watch_close(struct link_watch *watch); /* with no events */

/* Call it when the globals have changed. `port` may be NULL. */
void link_watch_update(struct link_watch *watch, const struct globals *globals,
                       const struct global_port *port);
