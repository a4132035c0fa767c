/* What MIDI means to the daemon: the map, learning, the clock, the keys and the feedback. It knows
 * no port. Main thread only. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/midi/event.h"

/* Whoever has the ports. Neither function calls back into this module at once. */
struct midi_ports {
    void (*send)(void *user, const struct midi_event *events, int count); /* to every output */
    void (*wants_changed)(void *user); /* one of the midi_wants_ answers, other than by a reload */
    void *user;
};

struct midi;

MUST_USE struct midi *midi_new(struct control *control, struct midi_ports ports); /* or NULL */
void midi_free(struct midi *midi);

/* Whether there is a use for what devices send, and for their clock bytes. */
bool midi_wants_input(const struct midi *midi);
bool midi_wants_clock(const struct midi *midi);

/* All the changes of one batch land on one frame. */
void midi_take(struct midi *midi, const struct midi_event *events, int count);

/* A port has been connected, and may close a loop. An output gets every mapped value. */
void midi_port_came(struct midi *midi, bool output);

/* An input has gone, or some of what it sent was lost: no key counts as held. */
void midi_input_broke(struct midi *midi);
