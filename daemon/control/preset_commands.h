/* The commands that save, delete and list presets. */
#pragma once

#include "daemon/control/command.h"

extern const struct command preset_save_command, preset_delete_command, preset_list_command;
