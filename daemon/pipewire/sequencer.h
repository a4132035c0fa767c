/* MIDI straight from the ALSA sequencer. A link to the same port in PipeWire would keep the graph
 * running, and wake the daemon in every cycle, for a controller that nobody touches. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/pipewire/map.h"

struct midi_event {
    uint8_t status, number, value;
};

/* Starts zeroed but for its first three members. */
struct sequencer {
    sd_event *loop;
    void (*take)(void *user, struct midi_event event); /* control and program changes */
    void *user;

    struct _snd_seq *handle; /* opened when first needed */
    int port;
    sd_event_source *source;
    struct subscription *subscriptions;
};

/* Name every port to listen to, then call sequencer_drop_unwanted(). False if it is no port of the
 * sequencer, or cannot be had that way. */
MUST_USE bool sequencer_want(struct sequencer *sequencer, const struct map_port *port);
void sequencer_drop_unwanted(struct sequencer *sequencer);
void sequencer_close(struct sequencer *sequencer);
