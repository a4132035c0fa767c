/* Holds one chain to the daemon's beat. For the audio thread. */
#pragma once

#include "daemon/realtime/anchor.h"
#include "daemon/realtime/block_clock.h"
#include "dsp/chain.h"

/* Starts zeroed, and leaves the chain alone until it has an anchor. */
struct beat_servo {
    struct anchor anchor;
    bool must_jump;
    struct block_clock clock;
    double since_set; /* seconds */
};

/* The daemon's anchor. Unless it `jumps`, a small difference is steered out. */
void beat_servo_take(struct beat_servo *servo, struct anchor anchor, bool jumps);

/* Before every block. */
void beat_servo_steer(struct beat_servo *servo, struct chain *chain, struct span block);

/* A timed change reaches its frame before the daemon's anchor knows of it. `now` is the time of the
 * chain's next frame. */
void beat_servo_land_tempo(struct beat_servo *servo, float tempo, uint64_t when);
void beat_servo_land_reset(struct beat_servo *servo, struct chain *chain, uint64_t when,
                           uint64_t now);

/* The chain has stood still, or will. */
void beat_servo_pause(struct beat_servo *servo);
