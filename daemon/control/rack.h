/* The plan in force, with its tree and a handle for each chain. Main thread only. */
#pragma once

#include "daemon/control/tree_owner.h"
#include "daemon/realtime/handle_owner.h"

struct rack {
    sd_event *loop;
    struct handle_owner owner;
    struct plan *plan; /* NULL until the first load */
    struct chain_handle **handles;
    struct tree tree;
};

MUST_USE bool rack_init(struct rack *rack, sd_event *loop, struct handle_owner owner);
void rack_free(struct rack *rack);

/* Takes the plan and its table, and puts them in force. When memory or descriptors run out it
 * frees both, changes nothing and returns false. */
MUST_USE bool rack_load(struct rack *rack, struct plan *plan, struct table table);

/* Posts an event about a parameter to its handle; about the tempo, or with no parameter, to all. It
 * is sent when the tree's batch ends. */
void rack_post(struct rack *rack, const struct parameter *parameter, struct event event);
