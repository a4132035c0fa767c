/* A circuit's own parameter takes its name from any built-in key or parameter, which is then called
 * built-in-NAME. No name in a circuit has a hyphen, so that one is always free. The code that reads
 * a built-in key need not know of this. */
#pragma once

#include "config/plan.h"

#define SHADOW_PREFIX "built-in-"

/* The names that a unit's settings give to parameters of its own. */
struct strings shadow_own_names(struct arena *arena, const struct unit_type *type,
                                const struct setting *group);

/* What the user calls a built-in key or parameter. */
const char *shadow_name(struct arena *arena, struct strings own, const char *name);

/* `param` itself, or a copy with such names in it. */
const struct param_info *shadow_param(struct arena *arena, struct strings own,
                                      const struct param_info *param);

/* A unit's settings as built-in code reads them: without the values of its own parameters, and
 * with each built-in key under its plain name. */
const struct setting *shadow_built_in_keys(struct arena *arena, const struct unit_type *type,
                                           const struct setting *group);
