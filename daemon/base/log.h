/* The log, on standard error. Never for the audio thread. */
#pragma once

#include <syslog.h>

#include "dsp/bounds.h"

void log_set_level(int priority); /* the least urgent that is shown; LOG_INFO at first */

/* One line, at a syslog priority. Control characters in it are made harmless. */
void log_line(int priority, const char *format, ...) PRINTF_LIKE(2, 3);
