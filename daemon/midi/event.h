/* MIDI messages, from bytes and from Universal MIDI Packets. All of it is safe on the audio thread.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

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

/* Whether it is of a kind that `midi.map` can name. */
static inline bool midi_event_is_mappable(struct midi_event event) {
    const int kind = midi_event_kind(event);
    return kind == MIDI_CONTROL_CHANGE || kind == MIDI_PROGRAM_CHANGE;
}

/* One whole message, with its status byte. One with no data gives none. */
static inline struct midi_event midi_event_from_bytes(const uint8_t *bytes, size_t size) {
    return size < 2 ? (struct midi_event){0}
                    : (struct midi_event){bytes[0], bytes[1], size > 2 ? bytes[2] : 0};
}

/* One packet of `size` bytes, as words in this machine's byte order. Only channel voice messages
 * give an event, whatever their group. A MIDI 2.0 controller keeps its top 7 bits. */
static inline struct midi_event midi_event_from_ump(const void *packet, size_t size) {
    enum { MIDI_1_VOICE = 2, MIDI_2_VOICE = 4 };
    uint32_t words[2] = {0};
    memcpy(words, packet, size < sizeof words ? size : sizeof words);
    struct midi_event event = {(uint8_t)(words[0] >> 16), (uint8_t)(words[0] >> 8),
                               (uint8_t)words[0]};
    if (words[0] >> 28 != MIDI_2_VOICE)
        return words[0] >> 28 == MIDI_1_VOICE ? event : (struct midi_event){0};
    event.value = (uint8_t)(words[1] >> 25);
    if (midi_event_kind(event) == MIDI_PROGRAM_CHANGE)
        event.number = (uint8_t)(words[1] >> 24);
    return event;
}
