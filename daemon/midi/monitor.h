/* A line of text for each message that arrives, for those who watch. Main thread only. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/midi/event.h"

struct monitor;

MUST_USE struct monitor *monitor_new(struct control *control); /* NULL without memory */
void monitor_free(struct monitor *monitor);

bool monitor_is_watched(const struct monitor *monitor);

/* Between these two, monitor_add() says what the message did. False if no line is being made. */
bool monitor_begin(struct monitor *monitor, struct midi_event event);
void monitor_end(struct monitor *monitor);

bool monitor_is_open(const struct monitor *monitor);

/* Outside a message, it is a line of its own. */
void monitor_add(struct monitor *monitor, const char *format, ...) PRINTF_LIKE(2, 3);
