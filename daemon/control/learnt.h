/* The mappings that have been learnt. They join the config's in the tree's maps. One that the
 * config has no place for, or has itself, lies idle and is kept. Main thread only. */
#pragma once

#include <jansson.h>

#include "daemon/control/tree.h"
#include "daemon/store/snapshot.h"

enum { MAX_LEARNT = 1024 };

struct learnt;

struct learnt *learnt_new(struct tree *tree);
void learnt_free(struct learnt *learnt);

/* These two change the tree's maps and tell nobody. */
void learnt_restore(struct learnt *learnt, const struct snapshot *saved);
void learnt_follow_plan(struct learnt *learnt);

void learnt_store(const struct learnt *learnt, struct snapshot *snapshot);
int learnt_count(const struct learnt *learnt);
json_t *learnt_lines(const struct learnt *learnt); /* for the config; a new reference */

/* It takes the place of what its control had learnt, and of its target's control of the same
 * protocol. */
void learnt_add(struct learnt *learnt, struct binding binding);

/* An address is a target's, or an OSC control's. */
bool learnt_has(const struct learnt *learnt, const char *address);
void learnt_remove(struct learnt *learnt, const char *address);

/* False if the plan has nothing at `to` that a control could move in that way. */
MUST_USE bool learnt_target(const struct tree *tree, const char *to, enum map_action action,
                            struct map_target *target);
