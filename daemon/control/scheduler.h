/* All that waits for its time. A timed change goes to its chain ahead of that, so that it lands on
 * its frame, and enters the tree when it is due. Anything else is a call. Main thread. */
#pragma once

#include "daemon/control/rack.h"

enum { MAX_SCHEDULED = 16384 };

struct scheduler;

MUST_USE struct scheduler *scheduler_new(sd_event *loop, struct tree *tree,
                                         const struct rack *rack);
void scheduler_free(struct scheduler *scheduler); /* after scheduler_cancel_calls() */

int scheduler_room(const struct scheduler *scheduler); /* for how many more changes and calls */

/* Makes the changes together, on the frame that plays at the origin's time, or now if that has
 * passed. A change whose address a reload removes is dropped. False, with nothing done, if there is
 * no room. */
MUST_USE bool scheduler_add_changes(struct scheduler *scheduler, const struct change *changes,
                                    int count, struct origin origin);

/* The same for changes of nobody's, of which there may be none. `landed` comes once: right after
 * they have entered the tree, with those that did, or with `due` false if it is cancelled. */
typedef void scheduler_landed_fn(void *user, bool due, const struct change *changes, int count);
MUST_USE bool scheduler_add_landing(struct scheduler *scheduler, const struct change *changes,
                                    int count, uint64_t when, scheduler_landed_fn *landed,
                                    void *user);

/* Puts the beat at 0, in the same way. */
MUST_USE bool scheduler_reset_beat(struct scheduler *scheduler, uint64_t when);

/* `call` comes once: from the loop at `when`, or with `due` false if it is cancelled. */
typedef void scheduler_call_fn(void *user, bool due);
MUST_USE bool scheduler_add_call(struct scheduler *scheduler, uint64_t when,
                                 scheduler_call_fn *call, void *user);
void scheduler_cancel_calls(struct scheduler *scheduler); /* and landings */

/* Call it when the tree has its new parameters, and the old ones have not been freed yet. */
void scheduler_follow_reload(struct scheduler *scheduler);
