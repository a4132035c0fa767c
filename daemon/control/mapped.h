/* From the move of a mapped control to the message for its target. For OSC and MIDI alike. Main
 * thread only. */
#pragma once

#include "daemon/control/command.h"

struct move {
    double amount;  /* an encoder's clicks, else the position from 0 to 1 */
    float previous; /* the position before, or NaN */
    bool pressed;
    float glide_ms;
    uint64_t when; /* as a message has it */
};

/* Adds the message to the bundle. False if the move is nothing to this target. */
bool mapped_add(struct bundle *bundle, const struct current_preset *preset,
                const struct map_target *target, struct move move);

/* For a message that `travels`. It is worked out as it is applied, from the value then.
 */
extern const struct command gesture_command;
