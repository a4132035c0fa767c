/* Where a controller's knobs, switches and wheels stand, and so what each message is a move of. */
#pragma once

#include "config/plan.h"
#include "daemon/midi/event.h"

struct midi_move {
    struct midi_source source;
    int value;                /* as it was sent: 7 bits, or 14 */
    float position, previous; /* from 0 to 1; NaN for one that has not been heard before */
    bool pressed;
};

/* Each value is one more than was sent, so that a zeroed one has heard nothing. */
struct midi_controls {
    struct {
        uint16_t cc[128], cc14[32], pitchbend, pressure;
    } channels[16];
};

enum { MOST_MOVES = 2 }; /* a control change may be half of a 14-bit one too */

/* `next` is the event that follows at once, or NULL. Returns how many moves the event is. */
int midi_controls_take(struct midi_controls *controls, struct midi_event event,
                       const struct midi_event *next, struct midi_move moves[MOST_MOVES]);

/* The value that puts a control at a position. */
int midi_value_at(enum midi_source_kind kind, float position);

enum { MOST_EVENTS = 3 }; /* a program with its bank */

/* The messages that give a control that value. The source has a channel. Returns how many. */
int midi_events_for(struct midi_source source, int value, struct midi_event events[MOST_EVENTS]);
