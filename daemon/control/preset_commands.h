/* The commands under /sweepd/preset/. */
#pragma once

#include "daemon/control/command.h"

extern const struct command preset_save_command, preset_load_command, preset_delete_command,
    preset_list_command;
extern const struct command preset_button_command; /* PRESET_LOAD_ADDRESS/NAME */
