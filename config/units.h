/* A chain's `modulators` and `effects`. */
#pragma once

#include "config/check.h"

/* One for a load. It checks `types`, which may be NULL, as far as that can be done with no chain.
 */
struct unit_reader;
struct unit_reader *unit_reader_new(struct checker *checker, const struct setting *types,
                                    struct load_report *report);

/* Into a chain that has its channels and its own parameters. `group` is the chain's. */
void read_units(struct unit_reader *reader, struct chain_plan *chain, const struct setting *group);
