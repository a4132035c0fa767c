/* The parameters of one effect or modulator, and of its bands. */
#pragma once

#include "config/modulations.h"

/* Adds them to the chain, all but the modulations' amounts, and checks the keys of `group`. The
 * unit has its type, and is configured. Returns what its `mod` may move, and then each band's. */
const struct mod_targets *read_unit_params(struct checker *checker, struct chain_plan *chain,
                                           int index, const struct setting *group);
