/* `osc.map` and `midi`: what a controller's messages move. The plan has its chains. */
#pragma once

#include "config/check.h"

void read_osc_map(struct checker *checker, struct plan *plan, const struct setting *map);
void read_midi(struct checker *checker, struct plan *plan, const struct setting *midi);
