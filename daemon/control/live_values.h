/* Which live values outlast a reload or a restart: all but those that an edit has changed. Those of
 * a chain or an effect that the config no longer has are remembered, in case it comes back. */
#pragma once

#include "daemon/control/tree.h"
#include "daemon/store/snapshot.h"

enum { MAX_REMEMBERED = 16384 }; /* past it, those that left first are forgotten */

/* The values that differ from the config's, and then the remembered ones. */
struct snapshot live_values_take(const struct tree *tree, const struct snapshot *remembered);

/* Gives a new tree those of them that it has a place for, and returns the rest to be remembered. */
struct snapshot live_values_restore(struct tree *tree, const struct snapshot *values);

/* Gives a new tree the moves that were made in the old one from `since` on, while its config was
 * being read. They came after the edit, so they win over it. */
void live_values_catch_up(struct tree *tree, const struct tree *old, uint64_t since);
