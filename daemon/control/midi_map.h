/* What midi.map makes of a controller's moves. Main thread only. */
#pragma once

#include "daemon/control/control.h"

struct midi_move {
    enum { MIDI_MOVE_CC, MIDI_MOVE_PROGRAM } kind;
    int channel; /* 1 to 16 */
    int number, value;
};

/* Sends the message of each mapping that the move meets. */
void midi_map_play(struct control *control, struct client *client, struct midi_move move);
