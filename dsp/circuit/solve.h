/* Solves the linear loops of a diagram's equations. */
#pragma once

#include "dsp/circuit/equations.h"

/* Turns each row into its unknown's value, as a weighted sum of the sources. False after errors. */
bool equations_solve(struct equations *equations);
