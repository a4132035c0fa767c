/* The commands that move between two presets. */
#pragma once

#include "daemon/control/command.h"

extern const struct command preset_morph_command;
extern const struct command preset_fader_command; /* PRESET_MORPH_ADDRESS/A/B */

/* Whether it is a morph of the pair that was named last. */
bool preset_morph_is_bare(const struct message *message);
