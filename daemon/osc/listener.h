/* One socket that is kept on the plan's OSC address and port. */
#pragma once

#include "daemon/base/net.h"
#include "daemon/control/core.h"

struct listener;

/* `type` is SOCK_DGRAM or SOCK_STREAM. It starts closed. NULL without memory. */
MUST_USE struct listener *listener_new(const struct core *core, int type,
                                       sd_event_io_handler_t on_readable, void *user);
void listener_free(struct listener *listener);

/* A failure is logged if the plan or the cause is new. */
enum listener_news { LISTENER_AS_BEFORE, LISTENER_OPENED, LISTENER_FAILED };
enum listener_news listener_follow_plan(struct listener *listener, bool new_plan);

void listener_pause(struct listener *listener); /* for a second */

int listener_fd(const struct listener *listener);                           /* -1 while closed */
const union net_address *listener_address(const struct listener *listener); /* as last bound */
const char *listener_protocol(const struct listener *listener);

/* Its address, or null. If the plan's cannot be opened, it adds why to `problems`. */
json_t *listener_describe(const struct listener *listener, json_t *problems);
