#include "dsp/loudness/loudness.h"

#include <math.h>
#include <string.h>

/* Some pink noise ends at 20 Hz and some goes far lower, and no one gain suits both where the
 * controls treat the bass apart. The answer is that for the first, moved half way to that for the
 * second, but by less than this. */
#define LEAN_DB 1.2f

#define SILENCE 1e-20f
#define FURTHER_DRIVE_DB 18.0f

static float power_db(float power, float reference) {
    return 10 / (float)M_LN10 * logf((power + SILENCE) / (reference + SILENCE));
}

static float difference_db(struct noise_level level, struct noise_level reference) {
    const float audible = power_db(level.audible, reference.audible);
    const float deep = power_db(level.audible + level.rumble, reference.audible + reference.rumble);
    const float half = 0.5f * (deep - audible) / LEAN_DB, square = half * half;
    return audible + LEAN_DB * half / sqrtf(sqrtf(1 + square * square));
}

struct level_change loudness_change(const struct loudness *loudness, const float *settings,
                                    const float *defaults, const struct unit_setup *setup) {
    const struct noise_level level = loudness->level(settings, setup);
    struct level_change change = {.memory = level.memory};
    float other[LOUDNESS_SETTINGS];
    memcpy(other, settings, sizeof other);
    if (level.driven) {
        other[0] += FURTHER_DRIVE_DB;
        const float share = level.audible / (loudness->level(other, setup).audible + SILENCE);
        change.drive_slope =
            fminf(fmaxf((1 - share) / (1 - powf(10, -FURTHER_DRIVE_DB / 10)), 0), 1);
    }
    bool moved = false;
    for (int i = 0; i < loudness->control_count; i++) {
        moved |= settings[i] != defaults[i];
        other[i] = defaults[i];
    }
    if (moved)
        change.db = difference_db(level, loudness->level(other, setup));
    return change;
}
