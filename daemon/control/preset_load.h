/* The commands that load a preset, and what the other preset commands share with them. */
#pragma once

#include "daemon/control/command.h"

extern const struct command preset_load_command, preset_next_command, preset_previous_command;
extern const struct command preset_button_command; /* PRESET_LOAD_ADDRESS/NAME */

enum { PRESET_TRAITS = COSTLY | AFTER_RELOAD };

struct preset_files *preset_files_of(const struct command_context *context); /* NULL in a render */
bool preset_is_saved(const struct command_context *context, const char *name);
bool preset_is_changing(const struct command_context *context, const char *name); /* NULL for any */
const char *preset_explain_missing(const char *name);

/* For a check. It has a saved preset read, so that preset_reads_find() finds it. */
MUST_USE const char *preset_check_loadable(const struct command_context *context, const char *name);

/* For the check of a command that makes that preset current, or with "" none. */
void preset_expect(const struct command_context *context, const struct message *message,
                   const char *name);
