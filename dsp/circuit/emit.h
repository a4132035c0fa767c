/* Solved equations as a program, without whatever cannot reach `out`. */
#pragma once

#include "dsp/circuit/equations.h"

/* The program and its size in bytes. Its `shift` is left at 0. */
struct circuit_program *circuit_emit(const struct equations *equations, struct arena *arena,
                                     size_t *size);
