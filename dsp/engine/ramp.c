#include "dsp/engine/ramp.h"

#include <math.h>

/* A glide this long is heard as a movement, which should be even, and its corners are too blunt to
 * click. A shorter one is heard as a change, and gets round corners. */
#define STRAIGHT_SECONDS 0.1f

bool ramp_is_straight(int frames, float rate) {
    return (float)frames >= STRAIGHT_SECONDS * rate;
}

float param_distance(enum param_curve curve, float from, float to) {
    return curve == CURVE_LOG ? log2f(to / from) : to - from;
}

struct heading ramp_heading(const struct ramp *ramp) {
    if (ramp->left <= 0)
        return (struct heading){0};
    const float u = (float)ramp->left / (float)ramp->length;
    return (struct heading){u * (ramp->a + u * (ramp->b + u * ramp->c)),
                            -(ramp->a + u * (2 * ramp->b + 3 * u * ramp->c)) / (float)ramp->length};
}

float ramp_value(const struct ramp *ramp, enum param_curve curve) {
    const float rest = ramp_heading(ramp).rest;
    return curve == CURVE_LOG ? ramp->target * exp2f(rest) : ramp->target + rest;
}

/* With a slope within three times the rest, the cubic never passes the target. */
struct ramp ramp_curving(float target, struct heading heading, int frames) {
    const float rest = heading.rest;
    const float slope =
        fminf(fmaxf(heading.slope * (float)frames, -3 * fabsf(rest)), 3 * fabsf(rest));
    return (struct ramp){target, 0, 3 * rest + slope, -2 * rest - slope, frames, frames};
}

void ramp_start(struct ramp *ramp, enum param_curve curve, float target, int frames, float rate) {
    struct heading heading = ramp_heading(ramp);
    heading.rest += param_distance(curve, target, ramp->target);
    if (frames <= 0 || heading.rest == 0)
        *ramp = (struct ramp){.target = target};
    else if (ramp_is_straight(frames, rate))
        *ramp = (struct ramp){target, heading.rest, .left = frames, .length = frames};
    else
        *ramp = ramp_curving(target, heading, frames);
}

/* The averaged hinge, and its slope. */
static struct heading hinge(float t, float rounding) {
    const float bent = fminf(fmaxf(t, 0), rounding);
    return (struct heading){bent * bent / (2 * rounding) + fmaxf(t - rounding, 0), bent / rounding};
}

struct heading leg_heading(const struct leg *leg, int64_t now) {
    const float t = (float)(leg->end - now), scale = leg->height / leg->length;
    const struct heading ahead = hinge(t, leg->rounding),
                         behind = hinge(t - leg->length, leg->rounding);
    return (struct heading){scale * (behind.rest - ahead.rest),
                            scale * (ahead.slope - behind.slope)};
}

int frames_from_ms(float ms, float rate) {
    return (int)lround(fmin(fmax(ms, 0), 3600e3) * rate / 1000);
}
