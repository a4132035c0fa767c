/* How loud each type makes pink noise at -18 dBFS RMS, from its settings alone. `auto_gain` undoes
 * what the type's controls add to that. All of it is fit for the audio thread. */
#pragma once

#include "dsp/unit.h"

/* A type's settings are an array of floats, in the order of its `names`, and then the tempo. */
enum { LOUDNESS_NAMES = 11, LOUDNESS_TEMPO = LOUDNESS_NAMES, LOUDNESS_SETTINGS };

/* Powers are relative to the input's. */
struct noise_level {
    float audible; /* of noise from 20 Hz to 20 kHz */
    float rumble;  /* what it would gain if that noise went on below 20 Hz */
    float memory;  /* seconds in which the power that the effect has stored falls by 1/e */
    bool driven;   /* its first setting is `drive`, and is not ignored */
};

struct loudness {
    const char *names[LOUDNESS_NAMES]; /* of the parameters that matter; the controls come first */
    int control_count;
    float period_ms; /* between two looks at moving settings */
    struct noise_level (*level)(const float *settings, const struct unit_setup *setup);
};

extern const struct loudness svf_loudness, ladder_loudness, diode_loudness, drive_loudness,
    cps_loudness, flanger_loudness, phaser_loudness, delay_loudness, shifter_loudness;

/* What the controls do to the level. */
struct level_change {
    float db;     /* exactly 0 at their defaults */
    float memory; /* as above */

    /* With a further gain a of `drive`, the power grows by about 1 / (1 - slope + slope / a^2). */
    float drive_slope;
};

/* `defaults` has those of the controls. */
struct level_change loudness_change(const struct loudness *loudness, const float *settings,
                                    const float *defaults, const struct unit_setup *setup);
