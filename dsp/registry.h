/* The effect and modulator types, in the best code path that this processor runs. */
#pragma once

#include "dsp/unit.h"

int registry_count(void);
const struct unit_type *registry_at(int index);
const struct unit_type *registry_find(const char *name); /* or NULL */

/* The code path in use: "sse2", "avx2", "avx512", "neon" or "generic". */
const char *registry_path(void);

/* Forces a code path; NULL or "" picks the best. False if there is none of that name that runs
 * here. Call it before any plan is made: programs pass it $SWEEPD_SIMD. */
MUST_USE bool registry_use_path(const char *name);
