/* Levels of pink noise through one effect. */
#pragma once

#include "tests/unit/dsp/rig.h"

enum { PINK_FRAMES = 1 << 16, SETTINGS_SIZE = 1024 };

/* One period of noise at -18 dBFS RMS, from `lowest_hz` to 20 kHz. The caller frees it. */
float *signal_pink(double rate, double lowest_hz);

double signal_rms_db(const float *signal, int frames);

/* The RMS in dBFS of so many periods, after `settle` seconds of the same noise. */
double rig_pink_level(struct rig *rig, const float *pink, double settle, int periods);

/* The same for an effect that rings for `ring` seconds, and so would tell the lines of a periodic
 * spectrum apart. Each period starts somewhere else. */
double rig_ringing_level(struct rig *rig, const float *pink, double ring);

const struct param_info *type_param(const struct unit_type *type, const char *name); /* or NULL */

/* Whether `auto_gain` is to hold the level against it. */
bool is_level_control(const struct unit_type *type, const struct param_info *param);

/* The types that have such a parameter, in turn; NULL after the last. */
const struct unit_type *levelled_type(int index);
int levelled_type_count(void);

/* Appends "name = value;" to a text of SETTINGS_SIZE. */
void settings_add(char *text, const struct param_info *param, double value);
