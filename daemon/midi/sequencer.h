/* MIDI straight from and to the ALSA sequencer. A link to the same port in PipeWire would keep the
 * graph running, and wake the daemon in every cycle, for a controller that nobody touches. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/midi/batch.h"
#include "dsp/bounds.h"

struct sequencer;

struct sequencer_port {
    int client, number;
    bool output;     /* the daemon sends to it */
    uint32_t serial; /* not 0, and a new one when the device has been plugged in again */
};

struct sequencer_events {
    void (*take)(void *user, const struct midi_batch *batch); /* all that one read brought */
    void (*came)(void *user, bool output);
    void (*input_went)(void *user);
    void *user;
};

/* ALSA is opened when a port is first wanted. NULL when memory runs out. */
MUST_USE struct sequencer *sequencer_new(sd_event *loop, struct sequencer_events events);
void sequencer_free(struct sequencer *sequencer); /* with no events */

/* Name every port to listen or send to, then call sequencer_drop_unwanted(). False if the port
 * cannot be had. */
MUST_USE bool sequencer_want(struct sequencer *sequencer, struct sequencer_port port);
void sequencer_drop_unwanted(struct sequencer *sequencer);

/* Without it, the kernel keeps clock bytes back. */
void sequencer_want_clock(struct sequencer *sequencer, bool wanted);

/* Takes what is waiting now. The loop does that by itself too. */
void sequencer_read(struct sequencer *sequencer);

/* To every output. A port that has no room misses them. */
void sequencer_send(struct sequencer *sequencer, const struct midi_event *events, int count);

/* Whether that client gives back all that it gets, as "Midi Through" does. */
bool sequencer_client_echoes(int client);
