/* The ways in which anything changes over time. All are functions of a frame count, so they
 * give the same samples wherever chunks are cut. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "dsp/param.h"

/* A value on its way to `target`. What is left of the way, in octaves on a logarithmic curve, is
 * u (a + u (b + u c)), where u falls from 1 to 0 over `length` frames. */
struct ramp {
    float target;
    float a, b, c;
    int left, length;
};

/* How a parameter is to reach a new value. */
struct glide {
    int frames;
    bool unnamed; /* the change named none, so it may be one of a stream */
    int offset;   /* of such a one: the frames from now to when it came; below 0 for earlier */
};

/* Heads for `target` from where the ramp is now. */
void ramp_start(struct ramp *ramp, enum param_curve curve, float target, int frames, float rate);

static inline void ramp_advance(struct ramp *ramp, int frames) {
    ramp->left = ramp->left > frames ? ramp->left - frames : 0;
}

/* Whether a glide is so long that it is a movement, and not a change. */
bool ramp_is_straight(int frames, float rate);

/* From one value to another along a curve: in octaves on a logarithmic one. */
float param_distance(enum param_curve curve, float from, float to);

float ramp_value(const struct ramp *ramp, enum param_curve curve); /* where it is now */

/* What is left of a way, and how much that changes in a frame. */
struct heading {
    float rest, slope;
};

struct heading ramp_heading(const struct ramp *ramp);

/* A ramp that starts with that heading, as far as it can without overshooting. */
struct ramp ramp_curving(float target, struct heading heading, int frames);

/* A straight move by `height` over `length` frames, averaged over `rounding` frames. With t frames
 * to go to its end, and h(t) the hinge max(t, 0) so averaged, what is left of it is
 * -height (h(t) - h(t - length)) / length. */
struct leg {
    int64_t end; /* a frame of the chain's timeline */
    float height, length, rounding;
};

struct heading leg_heading(const struct leg *leg, int64_t now);

/* A gain that rises from 0 to 1, with no slope and no bend at either end. */
struct fade {
    int left, length;
};

static inline struct fade fade_over(int frames) {
    return (struct fade){frames, frames};
}

static inline void fade_advance(struct fade *fade, int frames) {
    fade->left = fade->left > frames ? fade->left - frames : 0;
}

/* `frames`, or fewer if something that has `left` frames to go ends sooner. 0 is nothing. */
static inline int frames_until(int frames, int left) {
    return left > 0 && left < frames ? left : frames;
}

/* Rounded, and held to an hour. */
int frames_from_ms(float ms, float rate);
