/* Events from MIDI 1.0's bytes and from Universal MIDI Packets. Safe on the audio thread.
 *
 * Each call stands alone: nothing carries over from the last, since that may have been another
 * sender's. Other kinds than event.h's, and broken or cut-short messages, give nothing. */
#pragma once

#include "daemon/midi/event.h"

struct midi_reader {
    void (*take)(void *user, struct midi_event event);
    void *user;
    uint16_t port; /* these two go into each event */
    uint64_t time;
};

void midi_parse_bytes(const struct midi_reader *reader, const uint8_t *bytes, size_t size);

/* Words in this machine's byte order, at any alignment. All groups count alike. A MIDI 2.0 value
 * keeps its top bits. */
void midi_parse_ump(const struct midi_reader *reader, const void *packets, size_t size);
