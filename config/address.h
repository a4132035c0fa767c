/* Finds a plan's parameters by their addresses, while it is being read. */
#pragma once

#include "config/check.h"

/* NULL if there is none. */
const struct param_info *address_find(const struct plan *plan, const char *address);

/* The same, with an error at `at` unless an earlier one explains it. */
const struct param_info *address_check(struct checker *checker, const struct plan *plan,
                                       const struct setting *at, const char *address);

/* Moves each built-in parameter that is at one of these addresses to built-in-NAME. The user's own
 * parameters, a chain's mix, level and bypass, and the tempo stay where they are. */
void address_vacate(struct checker *checker, struct plan *plan, struct strings wanted);
