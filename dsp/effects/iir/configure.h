/* What the `iir` effect's config becomes. */
#pragma once

#include "dsp/math/transfer.h"
#include "dsp/unit.h"

#define IIR_MAX_GAIN 1e9 /* 180 dB */

struct iir_data {
    int count;
    int analog;  /* if not, a section's tuning is its integrators' gain, whatever the rate */
    double peak; /* the largest gain */
    struct transfer_section sections[TRANSFER_MAX_SECTIONS];
};

void ISA_NAME(iir_configure)(struct unit_plan *unit, const struct setting *group,
                             struct arena *arena, struct errors *errors);
