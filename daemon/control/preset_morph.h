/* The commands that move between two presets. */
#pragma once

#include "daemon/control/command.h"

extern const struct command preset_morph_command;
extern const struct command preset_fader_command; /* PRESET_MORPH_ADDRESS/A/B */
