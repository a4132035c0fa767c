/* `presets`: named sets of values. */
#pragma once

#include "config/check.h"

/* Into a plan that has its chains and its `preset_safe`, whose values are checked but left out. */
void read_presets(struct checker *checker, struct plan *plan, const struct setting *presets);
