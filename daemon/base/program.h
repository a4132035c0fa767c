/* What both programs do with their command line and environment. Each prints what is wrong. */
#pragma once

#include <stdbool.h>

#include "dsp/bounds.h"

enum { MAX_PORT = 65535 };

MUST_USE bool program_number(const char *flag, const char *text, double min, double max,
                             double *number);
MUST_USE bool program_integer(const char *flag, const char *text, int min, int max, int *number);

/* By $SWEEPD_SIMD. */
MUST_USE bool program_choose_kernels(void);
