/* What tablets send unasked. */
#pragma once

#include "daemon/osc/packet.h"

/* Whether a message to an unknown address deserves no error. */
bool is_chatter(const struct plan *plan, const struct message *message);
