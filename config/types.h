/* `types`: settings to reuse, under names of the user's. */
#pragma once

#include "config/check.h"

/* A unit's settings with those of its named types merged in; `type` is NULL after an error. */
struct resolved_type {
    const struct unit_type *type;
    const struct setting *group;
};

/* `group` is a unit or a member of `types`, which may be NULL. */
struct resolved_type resolve_type(struct checker *checker, const struct setting *types,
                                  const struct setting *group);
