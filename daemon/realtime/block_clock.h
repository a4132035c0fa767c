/* When a chain's blocks play, with the jitter taken out. For the audio thread. */
#pragma once

#include <stdbool.h>

#include "daemon/realtime/span.h"

/* Starts zeroed. All times are in seconds. */
struct block_clock {
    bool locked;
    double next; /* when the next block should start */
    double skew; /* how much longer a second of frames takes */
    double error, jitter;

    /* The latest run of blocks that were far from their time, and all about as far. */
    double stray_error, stray_for;
    int stray_blocks;
};

struct block_time {
    enum {
        BLOCK_IN_STEP,
        BLOCK_LEAPT,  /* it does not follow on from the last: time has passed with no frames */
        BLOCK_ASTRAY, /* its `start` fits nothing yet, so `start` here only counts the frames */
    } state;
    uint64_t start;
    double stretch; /* the seconds that a second of frames takes */
};

/* Call it for every block. With `now_or_never`, a block that would be astray leaps. */
struct block_time block_clock_tick(struct block_clock *clock, struct span block, bool now_or_never);

/* The next block leaps. */
void block_clock_unlock(struct block_clock *clock);
