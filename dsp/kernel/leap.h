/* The common reasons for which a jump is a leap, as `struct unit_type` has it. */
#pragma once

#include <math.h>

#include "dsp/unit.h"

/* A read head that would travel so many ms. A lone change should be no more than a small bend of
 * the pitch, but a hand on a fader means the swoop. */
static inline bool leap_of_head(struct jump jump, float travel_ms) {
    return travel_ms > jump.ms * (jump.in_stream ? 2 : 0.0625f);
}

/* A resonance that is swept through a sound carries some of it along, as a zap. A fader is meant to
 * do that, and a change is not. `limit` is the most that a glide of 20 ms may cover. */
static inline bool leap_of_octaves(struct jump jump, float octaves, float limit) {
    return !jump.in_stream && octaves > limit * fmaxf(jump.ms / 20, 1);
}

/* The limit for a resonance of that Q. Within an octave, it is heard as a bend. */
static inline float leap_limit(float q) {
    return q < 2 ? INFINITY : fmaxf(7 / q, 1);
}

/* For a frequency, where a zap downwards is lost in the sound that it came from. */
static inline bool leap_upwards(struct jump jump, float limit) {
    return leap_of_octaves(jump, log2f(jump.to / jump.from), limit);
}

static inline bool leap_either_way(struct jump jump, float limit) {
    return leap_of_octaves(jump, fabsf(log2f(jump.to / jump.from)), limit);
}

/* A glide through a corner of the parameter's law bends the sound sharply. */
static inline bool leap_over_corner(struct jump jump, float corner, float limit) {
    return !jump.in_stream && (jump.from - corner) * (jump.to - corner) < 0 &&
           fabsf(jump.to - jump.from) > limit;
}
