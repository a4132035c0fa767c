/* `network`, `osc` and `web`: where the daemon listens, and whom it answers. */
#pragma once

#include "config/check.h"

/* Into a plan that has its chains. */
void read_network(struct checker *checker, struct plan *plan, const struct setting *root);
