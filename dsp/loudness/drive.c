/* The level of `drive`: the power of a saturator's output. */
#include "dsp/loudness/loudness.h"
#include "dsp/loudness/pink.h"
#include "dsp/loudness/saturation.h"

enum { DRIVE, SHAPE };

static struct noise_level drive_level(const float *settings, const struct unit_setup *setup) {
    (void)setup;
    const float driven = power_from_db(settings[DRIVE]);
    const struct linearized f = saturation_linearize((int)settings[SHAPE], driven * NOISE_POWER);
    return (struct noise_level){driven * f.gain * f.gain * (1 + f.distortion), .driven = true};
}

const struct loudness drive_loudness = {
    .names = {[DRIVE] = "drive", [SHAPE] = "shape"},
    .control_count = 1,
    .period_ms = 2,
    .level = drive_level,
};
