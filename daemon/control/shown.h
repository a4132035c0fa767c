/* What a mapped control should show. Main thread only. */
#pragma once

#include "daemon/control/current_preset.h"

/* A command's value is 0, or 1 for the current preset. */
struct shown {
    const struct param_info *param;
    float value, position;
};
struct shown shown_at(const struct tree *tree, const struct current_preset *preset,
                      const struct map_target *target);
