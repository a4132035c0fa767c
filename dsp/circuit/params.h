/* A circuit's `params`. */
#pragma once

#include "dsp/unit.h"

/* NULL, or why no param can have this name. */
const char *circuit_param_name_fault(const char *name);

/* Sets the unit's extra parameters from its `params`, which may be NULL. One with a fault gets a
 * harmless range, so that the signals that name it can still be checked. */
void circuit_read_params(struct unit_plan *unit, const struct setting *params, struct arena *arena,
                         struct errors *errors);
