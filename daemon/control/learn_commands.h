/* The commands for setting up a controller: learning, and watching what MIDI arrives. */
#pragma once

#include "daemon/control/command.h"

extern const struct command learn_command, unlearn_command, midi_watch_command,
    midi_unwatch_command;
