#include "daemon/midi/clock.h"

#include <stdlib.h>

struct midi_clock {
    struct core *core;
};

struct midi_clock *midi_clock_new(struct core *core) {
    struct midi_clock *clock = malloc(sizeof *clock);
    if (clock)
        *clock = (struct midi_clock){core};
    return clock;
}

void midi_clock_free(struct midi_clock *clock) {
    free(clock);
}

void midi_clock_take(struct midi_clock *clock, struct midi_event event) {
    (void)clock, (void)event;
}
