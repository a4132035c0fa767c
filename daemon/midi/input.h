/* What MIDI events do, by `midi.map`. Main thread only. */
#pragma once

#include "daemon/control/core.h"
#include "daemon/midi/event.h"

/* All the changes of one batch land on one frame. */
void midi_input(struct core *core, const struct midi_event *events, int count);
