/* The two ways in which anything changes over time. Both are functions of a frame count, so they
 * give the same samples wherever chunks are cut. */
#pragma once

#include <stdbool.h>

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
