/* A MIDI message. All of it is safe on the audio thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MIDI_NOTE_OFF = 0x80,
    MIDI_NOTE_ON = 0x90,
    MIDI_CONTROL_CHANGE = 0xb0,
    MIDI_PROGRAM_CHANGE = 0xc0,
    MIDI_PRESSURE = 0xd0,
    MIDI_PITCH_BEND = 0xe0,
    MIDI_SONG_POSITION = 0xf2,
    MIDI_CLOCK = 0xf8,
    MIDI_START = 0xfa,
    MIDI_CONTINUE = 0xfb,
    MIDI_STOP = 0xfc,
};

/* A message in MIDI 1.0's form, of one of those kinds. A note-on's velocity is not 0. */
struct midi_event {
    uint8_t status, number, value; /* the data bytes are below 128, and 0 where it has none */
    uint16_t port;                 /* tells senders apart; 0 for all that come through PipeWire */
    uint64_t time;                 /* of its arrival, in the time of clock.h */
};

static inline int midi_event_kind(struct midi_event event) {
    return event.status < 0xf0 ? event.status & 0xf0 : event.status;
}

/* The 14 bits of a pitch bend or a song position. */
static inline int midi_event_wide(struct midi_event event) {
    return event.value << 7 | event.number;
}

/* From 1 to 16. */
static inline int midi_event_channel(struct midi_event event) {
    return (event.status & 0x0f) + 1;
}

/* How many bytes a message with this status byte has. For SysEx, 1. */
static inline int midi_message_size(uint8_t status) {
    if (status >= 0xf0)
        return status == MIDI_SONG_POSITION ? 3 : status == 0xf1 || status == 0xf3 ? 2 : 1;
    return (status & 0xe0) == MIDI_PROGRAM_CHANGE ? 2 : 3;
}
