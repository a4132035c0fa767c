#include "dsp/engine/ramp.h"

#include <math.h>

/* A glide this long is heard as a movement, which should be even, and its corners are too blunt to
 * click. A shorter one is heard as a change, and gets round corners. */
#define STRAIGHT_SECONDS 0.1f

void ramp_start(struct ramp *ramp, enum param_curve curve, float target, int frames, float rate) {
    float rest = curve == CURVE_LOG ? log2f(ramp->target / target) : ramp->target - target;
    float slope = 0; /* of the rest, over the new length */
    if (ramp->left > 0) {
        const float u = (float)ramp->left / (float)ramp->length;
        rest += u * (ramp->a + u * (ramp->b + u * ramp->c));
        slope = -(ramp->a + u * (2 * ramp->b + 3 * u * ramp->c)) * frames / (float)ramp->length;
    }

    *ramp = (struct ramp){.target = target};
    if (frames <= 0 || rest == 0)
        return;
    ramp->left = ramp->length = frames;
    if (frames >= STRAIGHT_SECONDS * rate) {
        ramp->a = rest;
        return;
    }
    /* The cubic keeps the speed that the value has, so a stream of messages from a fader neither
     * ripples nor lags. Within three times the rest, it never overshoots the target. */
    slope = fminf(fmaxf(slope, -3 * fabsf(rest)), 3 * fabsf(rest));
    ramp->b = 3 * rest + slope;
    ramp->c = -2 * rest - slope;
}

int frames_from_ms(float ms, float rate) {
    return (int)lround(fmin(fmax(ms, 0), 3600e3) * rate / 1000);
}
