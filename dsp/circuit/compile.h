/* From a circuit's settings to its program. Any thread but the audio one. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/kernel/oversample.h"
#include "dsp/unit.h"

/* The type's configure(). The program is oversampled only if it has a saturator. */
void circuit_compile(struct unit_plan *unit, const struct setting *group, struct oversampling how,
                     struct arena *arena, struct errors *errors);
