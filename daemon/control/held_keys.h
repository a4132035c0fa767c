/* The keys and pedals that are down, and the voices that follow from them, by last-note priority.
 */
#pragma once

#include "daemon/realtime/event.h"

/* Starts zeroed. */
struct held_keys {
    struct voice voices[VOICES];
    uint32_t changed; /* a bit for each voice; the owner clears them */

    struct held_key {
        uint8_t channel, note, velocity;
    } keys[(VOICES - 1) * 128]; /* the newest last */
    int count;
    uint32_t pedals, sustained; /* a bit for each channel; the second, if its pedal holds a note */
    int last_channel;           /* that OMNI has its note from, and so its bend; or 0 */
};

void held_keys_take(struct held_keys *held, struct key_move move);

/* Lifts every key and pedal, and centres every bend. Notes and velocities stay. */
void held_keys_release(struct held_keys *held);
