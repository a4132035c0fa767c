/* With the chain e seconds behind the anchor at the start of a block of T seconds:
 *
 *     trim = stretch (1 + e / (STEER_SECONDS + T))
 *
 * That time and `stretch` come from the block clock, so e holds no jitter and can go quickly. */
#include "daemon/realtime/beat_servo.h"

#include <math.h>

#define STEER_SECONDS 0.25
#define MOST_TRIM 0.1

/* Seconds that are too many to steer out. A new tempo that lands a block late may leave more than
 * a dropout does, but it hides the trim. */
#define FAR 0.1
#define FAR_AFTER_LEAP 0.01

/* An oscillator rounds its speed to a float, so it may part from the beat by 0.6 ms an hour. */
#define SET_EVERY 3600.0

static void set(struct beat_servo *servo, struct chain *chain, uint64_t now) {
    chain_set_beat(chain, anchor_position(servo->anchor, now));
    servo->must_jump = false;
    servo->since_set = 0;
}

/* One that is older than a timed change that has landed is followed by another when that is due. */
void beat_servo_take(struct beat_servo *servo, struct anchor anchor, bool jumps) {
    if (anchor.time < servo->anchor.time)
        return;
    servo->anchor = anchor;
    servo->must_jump |= jumps;
}

void beat_servo_steer(struct beat_servo *servo, struct chain *chain, struct span block) {
    const struct anchor anchor = servo->anchor;
    if (anchor.tempo == 0)
        return;
    const struct block_time time = block_clock_tick(&servo->clock, block, servo->must_jump);
    const bool leapt = time.state == BLOCK_LEAPT;
    const double seconds = (double)block.frames / block.rate;
    double behind = (anchor_position(anchor, time.start) - chain_beat(chain)) * 60 / anchor.tempo;
    servo->since_set += seconds;

    /* A callback that is late may already have the anchor of a change that it has yet to land. */
    const bool comparable = leapt || (time.state == BLOCK_IN_STEP && anchor.time <= block.start);
    const bool far = fabs(behind) > (leapt ? FAR_AFTER_LEAP : FAR) || servo->since_set > SET_EVERY;
    const bool jumps = servo->must_jump || (comparable && far);
    if (jumps)
        set(servo, chain, time.start);
    if (jumps || !comparable)
        behind = 0;
    const double hurry = fmax(fmin(behind / (STEER_SECONDS + seconds), MOST_TRIM), -MOST_TRIM);
    chain_trim_beat(chain, (float)(time.stretch * (1 + hurry)));
}

void beat_servo_land_tempo(struct beat_servo *servo, float tempo, uint64_t when) {
    if (when >= servo->anchor.time)
        servo->anchor = anchor_at_tempo(servo->anchor, tempo, when);
}

void beat_servo_land_reset(struct beat_servo *servo, struct chain *chain, uint64_t when,
                           uint64_t now) {
    if (when >= servo->anchor.time)
        servo->anchor = (struct anchor){when, 0, servo->anchor.tempo};
    set(servo, chain, now);
}

void beat_servo_pause(struct beat_servo *servo) {
    block_clock_unlock(&servo->clock);
}
