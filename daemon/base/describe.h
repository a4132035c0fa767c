/* A parameter's declaration as JSON, for `sweepctl effects --json` and the panel. */
#pragma once

#include <jansson.h>

#include "dsp/param.h"

/* Its value as users write it: a choice's name, a boolean or a number. */
json_t *describe_value(const struct param_info *param, float value);

/* `when` is given against `siblings`, the table that it came from, as lists of their values. */
json_t *describe_param(const struct param_info *param, const struct param_info *siblings,
                       int count);

/* Real numbers in a dump with these flags read back as the floats that they were, and look it. */
#define DESCRIBE_PRECISION JSON_REAL_PRECISION(7)
