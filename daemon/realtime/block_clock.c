/* A delay-locked loop of the second order. For a block that is T seconds of frames, and whose start
 * is e later than `next`:
 *
 *     skew += w^2 T e
 *     next += T (1 + skew) + sqrt(2) w T e
 *
 * A block that is further off than jitter explains is left out. If the next ones are off by as
 * much, frames were lost or the device is another, and the loop starts again from there. While
 * PipeWire freewheels no two are off by the same, so the frames alone are the clock. */
#include "daemon/realtime/block_clock.h"

#include <math.h>

#include "daemon/base/clock.h"

#define BANDWIDTH 0.3 /* w, in radians a second */
#define MOST_SKEW 0.01
#define LEAST_TOLERANCE 0.001
#define MOST_JITTER 0.003 /* from one block to the next, on average */
#define JITTER_SECONDS 1.0
#define GAP 0.05 /* no jitter is this large */
#define STRAY_SECONDS 0.1
enum { STRAY_BLOCKS = 3 };

static double tolerance(const struct block_clock *clock) {
    return LEAST_TOLERANCE + 4 * clock->jitter;
}

static bool stays_astray(struct block_clock *clock, double error, double seconds) {
    if (!clock->stray_blocks || fabs(error - clock->stray_error) > tolerance(clock)) {
        clock->stray_error = error;
        clock->stray_for = clock->stray_blocks = 0;
    }
    clock->stray_for += seconds;
    return ++clock->stray_blocks >= STRAY_BLOCKS && clock->stray_for >= STRAY_SECONDS;
}

struct block_time block_clock_tick(struct block_clock *clock, struct span block,
                                   bool now_or_never) {
    const double seconds = (double)block.frames / block.rate, start = (double)block.start / SECOND;
    const double error = start - clock->next, step = error - clock->error;
    struct block_time time = {BLOCK_IN_STEP};
    if (!clock->locked || step > GAP)
        time.state = BLOCK_LEAPT;
    else if (fabs(error) > tolerance(clock))
        time.state =
            now_or_never || stays_astray(clock, error, seconds) ? BLOCK_LEAPT : BLOCK_ASTRAY;

    if (time.state != BLOCK_ASTRAY)
        clock->stray_blocks = 0;
    if (time.state == BLOCK_LEAPT) {
        clock->locked = true;
        clock->next = start;
        clock->error = 0;
    } else {
        clock->jitter +=
            (fmin(fabs(step), MOST_JITTER) - clock->jitter) * seconds / (seconds + JITTER_SECONDS);
        clock->error = error;
    }
    time.start = (uint64_t)llround(clock->next * SECOND);

    if (time.state == BLOCK_IN_STEP) {
        const double skew = clock->skew + BANDWIDTH * BANDWIDTH * seconds * error;
        clock->skew = fmax(fmin(skew, MOST_SKEW), -MOST_SKEW);
        clock->next += M_SQRT2 * BANDWIDTH * seconds * error;
    }
    time.stretch = 1 + clock->skew;
    clock->next += seconds * time.stretch;
    return time;
}

void block_clock_unlock(struct block_clock *clock) {
    clock->locked = false;
}
