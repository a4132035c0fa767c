/* A chain's response at its live values, measured on a thread that yields to all others. */
#pragma once

#include "daemon/control/core.h"

/* Takes {"hz": [...], "db": [[...], ...]}, with a list for each group of channels that differ; or
 * NULL if the chain could not be built. */
typedef void curve_done_fn(void *user, json_t *result);

struct curve;

MUST_USE struct curve *curve_new(const struct core *core, curve_done_fn *done, void *user);
void curve_free(struct curve *curve); /* waits for one that is under way, and drops it */

/* One at a time. `done` is never called from within this. */
void curve_start(struct curve *curve, int chain);
bool curve_is_busy(const struct curve *curve);
