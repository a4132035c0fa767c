/* A handle for each chain of the plan in force, and the held keys, which it tells to those that
 * follow them. Main thread, but for rack_update_build(). */
#pragma once

#include "daemon/control/tree.h"
#include "daemon/realtime/handle.h"

struct rack;

MUST_USE struct rack *rack_new(struct handle_owner owner); /* empty; NULL without memory */
void rack_free(struct rack *rack);

struct chain_handle *rack_handle(const struct rack *rack, int chain);
struct tree_output rack_output(struct rack *rack);
uint64_t rack_longest_period(const struct rack *rack); /* of its chains' blocks, in ns */

/* The way to another plan, in three steps. The rack takes no other plan meanwhile. */
struct rack_update;

MUST_USE struct rack_update *rack_update_begin(const struct rack *rack);

/* Any thread. Builds the graphs. Returns NULL, or the cause, which lasts as long as the update. */
MUST_USE const char *rack_update_build(struct rack_update *update, const struct plan *plan);

/* Has the chains go over to the plan, at the values of its tree, with the next batch. When memory
 * or descriptors run out it changes nothing and returns false. */
MUST_USE bool rack_update_commit(struct rack *rack, struct rack_update *update,
                                 const struct tree *tree);

/* Any thread. */
void rack_update_free(struct rack_update *update);
