/* How far a clock's ticks scatter, from their intervals alone. All times are in seconds. */
#pragma once

#include <stdbool.h>

enum { JITTER_MEMORY = 96 };

/* Starts zeroed. */
struct jitter {
    double intervals[JITTER_MEMORY]; /* the newest first */
    int count;
    double width; /* of the band that nearly all ticks fall in */

    double grid; /* the step of the times at which ticks can arrive, or 0 */
    int grid_age;
};

/* While `cued`, the sender may have begun its ticks anew, so an odd interval shows no grid. */
void jitter_take(struct jitter *jitter, double interval, bool cued);

/* The next interval does not follow on from the last. The width stays until more is known. */
void jitter_break(struct jitter *jitter);

double jitter_width(const struct jitter *jitter); /* above 0 */
