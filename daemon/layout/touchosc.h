/* TouchOSC's file format. */
#pragma once

#include <stdio.h>

#include "daemon/layout/model.h"

/* False if writing failed. */
MUST_USE bool touchosc_write(FILE *out, const struct widget *root, struct arena *arena);
