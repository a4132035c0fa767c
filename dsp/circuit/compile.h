/* From a circuit's settings to its program. Any thread but the audio one. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/unit.h"

/* The type's configure(). The program runs at 2^shift times the rate if it has a saturator. */
void circuit_compile(struct unit_plan *unit, const struct setting *group, int shift,
                     struct arena *arena, struct errors *errors);
