/* MIDI straight from the ALSA sequencer. A link to the same port in PipeWire would keep the graph
 * running, and wake the daemon in every cycle, for a controller that nobody touches. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/midi/event.h"
#include "dsp/bounds.h"

struct sequencer;

/* `take` gets each control and program change. ALSA is opened when a port is first wanted. NULL
 * when memory runs out. */
MUST_USE struct sequencer *
sequencer_new(sd_event *loop, void (*take)(void *user, struct midi_event event), void *user);
void sequencer_free(struct sequencer *sequencer);

/* Name every port to listen to, then call sequencer_drop_unwanted(). `serial` is not 0, and is a
 * new one when the device has been plugged in again. False if the port cannot be had. */
MUST_USE bool sequencer_want(struct sequencer *sequencer, int client, int port, uint32_t serial);
void sequencer_drop_unwanted(struct sequencer *sequencer);
