/* `osc.map` and `midi`: what a controller's messages move. The plan has its chains. */
#pragma once

#include "config/check.h"

/* The addresses of `osc.map` win over those of built-in parameters. This comes before anything that
 * names a parameter is read, and leaves the map's faults to read_osc_map(). */
void claim_osc_map(struct checker *checker, struct plan *plan, const struct setting *map);

void read_osc_map(struct checker *checker, struct plan *plan, const struct setting *map);
void read_midi(struct checker *checker, struct plan *plan, const struct setting *midi);
