/* `preset_safe`: the parameters that no preset moves. */
#pragma once

#include "config/check.h"

/* Into a plan that has its chains. Patterns and containers are resolved here, once: the plan gets
 * the address of each parameter that they reach, sorted. */
void read_preset_safe(struct checker *checker, struct plan *plan, const struct setting *setting);

bool plan_is_preset_safe(const struct plan *plan, const char *address);
