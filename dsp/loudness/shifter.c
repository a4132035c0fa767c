/* The level of `shifter`. Each pass round its loop lands on other frequencies, so the passes add as
 * powers. With no shift, the phase of its allpasses rises evenly with the octaves, which for pink
 * noise comes to the same. */
#include <math.h>

#include "dsp/loudness/loudness.h"

/* The power that the loop's highpass and lowpass leave, and how much less for an upward shift of
 * the whole sample rate, which soon carries it to the top. Both are fitted to renders. */
#define KEPT 0.99f
#define SHIFTED_OUT 1.29f

enum { FEEDBACK, SHIFT };

/* About the allpasses' delay at 100 Hz. */
#define LOOP_SECONDS 0.005f

static struct noise_level shifter_level(const float *settings, const struct unit_setup *setup) {
    const float kept = KEPT / (1 + SHIFTED_OUT * fmaxf(settings[SHIFT], 0) / setup->rate);
    const float power = 1 / (1 - kept * settings[FEEDBACK] * settings[FEEDBACK]);
    return (struct noise_level){power, .memory = LOOP_SECONDS * power};
}

const struct loudness shifter_loudness = {
    .names = {[FEEDBACK] = "feedback", [SHIFT] = "shift"},
    .control_count = 1,
    .period_ms = 8,
    .level = shifter_level,
};
