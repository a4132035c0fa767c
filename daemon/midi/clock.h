/* Follows MIDI clock and transport with the tree's tempo and beat. Main thread only. */
#pragma once

#include "daemon/control/core.h"
#include "daemon/midi/event.h"

struct midi_clock;

MUST_USE struct midi_clock *midi_clock_new(struct core *core); /* NULL without memory */
void midi_clock_free(struct midi_clock *clock);

/* Clock, Start, Continue, Stop or a song position. It does nothing without midi.clock. */
void midi_clock_take(struct midi_clock *clock, struct midi_event event);

struct midi_clock_state {
    bool following; /* clock is coming, and sets the tempo */
    bool running;   /* it is between a Start or a Continue, and a Stop */
    double tempo;   /* as measured, before it is rounded and held; 0 unless following */
};

struct midi_clock_state midi_clock_state(const struct midi_clock *clock);
