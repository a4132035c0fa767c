/* Layout files for tablet controllers, made from a plan. Any thread may call these. */
#pragma once

#include <stdio.h>

#include "config/plan.h"

enum layout_format { LAYOUT_TOUCHOSC, LAYOUT_OPEN_STAGE_CONTROL };

/* The same plan and preset names always give the same bytes. False if writing failed. */
MUST_USE bool layout_write(FILE *out, enum layout_format format, const struct plan *plan,
                           const struct strings *presets);
