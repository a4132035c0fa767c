/* The text format that AutoEq, Equalizer APO and Room EQ Wizard share. Each form means what it
 * means to Equalizer APO. */
#pragma once

#include "dsp/plan.h"
#include "dsp/setting.h"

struct eq_filter {
    const char *mode; /* of an svf */
    double freq, gain, q;
    uint32_t channels;
    int line;
};

struct eq_file {
    struct eq_filter *filters;
    int count;
    double preamp[DSP_MAX_CHANNELS]; /* dB */
};

/* `chain` gives the channels that "Channel:" lines may name. */
struct eq_file eq_file_parse(const char *text, const char *path, const struct chain_plan *chain,
                             struct arena *arena, struct errors *errors);
