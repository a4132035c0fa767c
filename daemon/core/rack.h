/* The plan in force, with its tree and a runner for each chain. Main thread only. */
#pragma once

#include "daemon/core/runner_owner.h"
#include "daemon/core/tree_owner.h"

struct rack {
    sd_event *loop;
    struct runner_owner owner;
    struct plan *plan; /* NULL until the first load */
    struct runner **runners;
    struct tree tree;
};

MUST_USE bool rack_init(struct rack *rack, sd_event *loop, struct runner_owner owner);
void rack_free(struct rack *rack);

/* Takes the plan and its table, and puts them in force. When memory or descriptors run out it
 * frees both, changes nothing and returns false. */
MUST_USE bool rack_load(struct rack *rack, struct plan *plan, struct table table);

/* Posts a message about an entry to its runner; about the tempo, or with no entry, to all. It is
 * sent when the tree's batch ends. */
void rack_post(struct rack *rack, const struct entry *entry, struct message message);
