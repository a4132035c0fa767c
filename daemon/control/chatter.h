/* What tablets send unasked. */
#pragma once

#include "config/plan.h"
#include "daemon/control/message.h"

/* Whether a message to an unknown address deserves no error. */
bool is_chatter(const struct maps *maps, const struct message *message);
