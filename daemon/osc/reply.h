/* The arguments of what the daemon sends, for packet_encode(). Each is NULL without memory. */
#pragma once

#include <lo/lo.h>

#include "daemon/control/control.h"

#define ERROR_ADDRESS "/sweepd/error"

/* The value at a number of the address index, now. Tablets want every number as a float; OSCQuery
 * wants it `typed`, as its tree declares it. */
MUST_USE lo_message reply_value(const struct control *control, int number, bool typed);

MUST_USE lo_message reply_answer(const struct message *answer); /* its numbers are whole */
MUST_USE lo_message reply_error(const char *address, const char *cause);
