/* The data of an eq whose file has a different preamp for some channels. */
#pragma once

#include "dsp/bounds.h"

struct eq_trims {
    float db[DSP_MAX_CHANNELS]; /* for each of the chain's channels, on top of `preamp` */
};
