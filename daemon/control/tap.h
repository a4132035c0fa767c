/* Tap tempo. */
#pragma once

#include "daemon/control/tree.h"

enum { TAP_MEMORY = 5 };

/* Starts zeroed. */
struct tap {
    double times[TAP_MEMORY];
    int count;
    double beat;    /* that the last tap was */
    unsigned moves; /* of the tree's beat, by then */
};

/* Makes the origin's time a whole beat. From the second tap on, it also sets the tempo, from the
 * mean of the last few intervals. */
void tap_tempo(struct tap *tap, struct tree *tree, struct origin origin);
