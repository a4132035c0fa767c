/* Tells the daemon's own feedback, when a MIDI thru or the controller sends it back, from a move.
 *
 * The two can be the same bytes: a lit LED is a press, and a ring's position is some clicks. So
 * each control is judged by whether what it was sent before came back. A new link is taken to be a
 * loop until that is known. */
#pragma once

#include "daemon/base/clock.h"
#include "daemon/midi/event.h"

#define ECHO_WINDOW (250 * MILLISECOND)
enum { ECHO_MEMORY = 1024, ECHO_CONTROLS = 16 * (3 * 128 + 2) };

/* Starts zeroed. */
struct echoes {
    struct awaited_echo {
        uint64_t until;
        uint16_t control, value;
        bool open;
        bool believed; /* that a message just like it is its echo */
        bool trial;    /* if it never comes, there is no loop */
    } sent[ECHO_MEMORY];
    unsigned first, end;
    uint8_t verdicts[ECHO_CONTROLS];
    bool down[ECHO_CONTROLS];
};

/* It is `harmless` if a real move to the same value is unlikely, or would change nothing. */
void echoes_expect(struct echoes *echoes, struct midi_event event, bool harmless, uint64_t now);

/* For every channel message that arrives. True if it is an echo. */
bool echoes_catch(struct echoes *echoes, struct midi_event event, uint64_t now);

void echoes_doubt(struct echoes *echoes); /* the links have changed */
