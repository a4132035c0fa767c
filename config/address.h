/* Finds a plan's parameters by their addresses, while it is being read. */
#pragma once

#include "config/check.h"

/* NULL if there is none. */
const struct param_info *address_find(const struct plan *plan, const char *address);

/* The same, with an error at `at` unless an earlier one explains it. */
const struct param_info *address_check(struct checker *checker, const struct plan *plan,
                                       const struct setting *at, const char *address);
