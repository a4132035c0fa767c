/* `chains`: each one's node, channels and units. */
#pragma once

#include "config/units.h"

void read_chains(struct checker *checker, struct unit_reader *units, struct plan *plan,
                 const struct setting *root);
