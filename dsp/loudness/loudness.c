#include "dsp/loudness/loudness.h"

struct loudness {
    int control_count;
};

const struct loudness svf_loudness, ladder_loudness, diode_loudness, drive_loudness, cps_loudness,
    flanger_loudness, phaser_loudness, delay_loudness, shifter_loudness;
