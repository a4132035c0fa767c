/* Tap tempo. */
#pragma once

#include "daemon/control/tree.h"

enum { TAP_MEMORY = 5 };

/* Starts zeroed. */
struct tap {
    double times[TAP_MEMORY];
    int count;
};

/* Sets the tempo from the mean of the last few intervals, from the second tap on. */
void tap_tempo(struct tap *tap, struct tree *tree, struct origin origin);
