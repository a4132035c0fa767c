/* What midi.map, and what has been learnt, make of a control's move. Main thread only. */
#pragma once

#include "daemon/base/allowance.h"
#include "daemon/midi/feedback.h"
#include "daemon/midi/monitor.h"

/* It stays in place while it is open. */
struct midi_map {
    struct control *control;
    struct midi_feedback *feedback;
    struct monitor *monitor;

    /* Its own. */
    struct client *client;
    struct allowance log_lines, slow_commands;
    uint64_t time; /* of the last message */
    bool refused;
};

MUST_USE bool midi_map_open(struct midi_map *map); /* false without memory */
void midi_map_close(struct midi_map *map);

/* Sends the message of each mapping that the move meets. */
void midi_map_play(struct midi_map *map, struct midi_move move, uint64_t time);
