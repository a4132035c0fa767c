/* Which of a chain's units may feed which, by `from` and by `mod`. */
#pragma once

#include "config/check.h"

struct run_order;

/* For a chain whose units have their names. It lasts for the load. */
struct run_order *run_order_new(struct checker *checker, struct chain_plan *chain);

/* Sets a unit's sources from its `from`, which may be NULL. Units come in the plan's order. */
void run_order_read_sources(struct run_order *order, int index, const struct setting *key);

/* The modulator that `key` names; -1, with an error, unless it has run by the time `unit` does. */
int run_order_find_modulator(struct run_order *order, int unit, const struct setting *key);
