/* The clients that have asked to be told what MIDI arrives. Main thread only. */
#pragma once

#include "daemon/control/client.h"

#define MIDI_LINE_ADDRESS "/sweepd/midi"
enum { MAX_MIDI_WATCHERS = 8 };

/* Starts zeroed. */
struct midi_watch {
    struct client
        *clients[MAX_MIDI_WATCHERS]; /* the oldest first, which gives way to one too many */
    int count;
};

void midi_watch_add(struct midi_watch *watch, struct client *client);

/* Removes `client`, which may be NULL, and those that have gone. */
void midi_watch_remove(struct midi_watch *watch, const struct client *client);
void midi_watch_clear(struct midi_watch *watch);

void midi_watch_tell(const struct midi_watch *watch, const char *line);
