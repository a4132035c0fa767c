/* Picks out the MIDI control that is meant to be learnt. Main thread only.
 *
 * A low control change may be the first half of a 14-bit one, or a program's bank, so it is held
 * for a moment to see what follows. */
#pragma once

#include "daemon/base/timer.h"
#include "daemon/midi/map.h"

/* It stays in place while it is open. */
struct learner {
    struct midi_map *map;
    struct timer hold;
    struct midi_move held; /* while the timer is armed */
};

MUST_USE bool learner_open(struct learner *learner, struct midi_map *map);
void learner_close(struct learner *learner);

/* The moves of one message. True if it has dealt with them. */
bool learner_take(struct learner *learner, const struct midi_move *moves, int count);
