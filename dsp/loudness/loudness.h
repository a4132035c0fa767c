/* How loud each type makes pink noise, from its settings. */
#pragma once

struct loudness;

extern const struct loudness svf_loudness, ladder_loudness, diode_loudness, drive_loudness,
    cps_loudness, flanger_loudness, phaser_loudness, delay_loudness, shifter_loudness;
