/* The commands under /sweepd/preset/. */
#pragma once

#include "daemon/control/command.h"

#define PRESET_LOAD_ADDRESS "/sweepd/preset/load"

extern const struct command preset_save_command, preset_load_command, preset_delete_command,
    preset_list_command;
extern const struct command preset_button_command; /* PRESET_LOAD_ADDRESS/NAME */
