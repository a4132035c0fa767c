/* The one table of commands, for every way in. */
#pragma once

#include "daemon/control/command.h"

int commands_count(void);
const struct command *commands_at(int index);

/* Fills in `action`, but for its time. Returns NULL, or the cause, which is `address_unknown`
 * itself if this is no command and no query. */
MUST_USE const char *commands_check(const struct command_context *context,
                                    const struct message *message, struct action *action);
