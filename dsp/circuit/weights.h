/* Tells signals from the weights that scale them, which depend on the parameters alone. */
#pragma once

#include "dsp/circuit/diagram.h"

/* For a diagram whose names are resolved: completes the meanings and lists the elements, or adds
 * errors. */
void diagram_weigh(struct diagram *diagram);

/* Whether single precision can work with a formula. If not, adds an error at an expression of a
 * signal. */
bool diagram_check_size(struct diagram *diagram, const struct signal *signal, int index,
                        int formula);
