/* MIDI as a client of the control layer. Main thread only. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/midi/event.h"

/* NULL without memory. End it with client_close(). */
MUST_USE struct client *midi_input_open(struct control *control);

/* All the changes of one batch land on one frame. */
void midi_input(struct control *control, struct client *client, const struct midi_event *events,
                int count);
