/* One bundle, in two passes. The first checks every message and changes nothing; the second runs
 * only if the first found no fault. */
#pragma once

#include "daemon/control/command.h"

/* Starts zeroed, and is good only until anything else happens on the loop. */
struct dispatch {
    const char *fault;   /* it may be `address_unknown` or `command_must_wait` itself */
    const char *culprit; /* the address that the fault belongs to */
    unsigned any_traits; /* that any of its commands has */
    bool answers;        /* one of those that are for now lacks PASSES */

    /* Its own. */
    struct dispatch_step *steps;
    int step_count, scheduled;
    struct changes changes;
    int64_t work;
};

void dispatch_check(struct dispatch *dispatch, const struct command_context *context,
                    const struct bundle *bundle);
void dispatch_free(struct dispatch *dispatch);

/* Takes a command whose time tag lies ahead. False if there is no room. */
typedef bool dispatch_later_fn(void *user, const struct message *message);

/* Adds to `rest` the commands that must wait for slow work that this same bundle has begun. */
void dispatch_apply(const struct dispatch *dispatch, const struct command_context *context,
                    dispatch_later_fn *later, void *user, struct bundle *rest);
