/* Puts things that depend on each other in an order in which they can be computed. */
#pragma once

#include <stdbool.h>

#include "dsp/arena.h"

/* Things that must be solved together; or one that is in no loop. */
struct loop {
    int *members; /* ascending */
    int count;
};

struct loops {
    struct loop *items; /* each after all that it needs */
    int count;
};

/* needs[i * count + j] says that i needs j. It is overwritten. */
struct loops loops_find(bool *needs, int count, struct arena *arena);
