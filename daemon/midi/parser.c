#include "daemon/midi/parser.h"

#include <string.h>

enum { STATUS_BIT = 0x80, FIRST_SYSTEM = 0xf0, FIRST_REAL_TIME = 0xf8 };
enum { UMP_SYSTEM = 1, UMP_MIDI_1 = 2, UMP_MIDI_2 = 4 };
enum { BANK_IS_VALID = 1, BANK_MSB = 0, BANK_LSB = 32 };

static bool is_known(struct midi_event event) {
    switch (midi_event_kind(event)) {
    case MIDI_NOTE_OFF:
    case MIDI_NOTE_ON:
    case MIDI_CONTROL_CHANGE:
    case MIDI_PROGRAM_CHANGE:
    case MIDI_PRESSURE:
    case MIDI_PITCH_BEND:
    case MIDI_SONG_POSITION:
    case MIDI_CLOCK:
    case MIDI_START:
    case MIDI_CONTINUE:
    case MIDI_STOP:
        return true;
    default:
        return false;
    }
}

static void give(const struct midi_reader *reader, uint8_t status, uint8_t first, uint8_t second) {
    const int size = midi_message_size(status);
    struct midi_event event = {status, size > 1 ? first : 0, size > 2 ? second : 0, reader->port,
                               reader->time};
    if (!is_known(event) || (event.number | event.value) & STATUS_BIT)
        return;
    if (midi_event_kind(event) == MIDI_NOTE_ON && !event.value)
        event.status = MIDI_NOTE_OFF | (status & 0x0f);
    reader->take(reader->user, event);
}

void midi_parse_bytes(const struct midi_reader *reader, const uint8_t *bytes, size_t size) {
    uint8_t status = 0, data[2] = {0}; /* with no status, data bytes are passed over */
    int count = 0;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] >= FIRST_REAL_TIME) {
            give(reader, bytes[i], 0, 0);
        } else if (bytes[i] & STATUS_BIT) {
            status = midi_message_size(bytes[i]) > 1 ? bytes[i] : 0;
            count = 0;
        } else if (status) {
            data[count++] = bytes[i];
            if (1 + count < midi_message_size(status))
                continue;
            give(reader, status, data[0], data[1]);
            status = status < FIRST_SYSTEM ? status : 0; /* only a channel's status runs on */
            count = 0;
        }
    }
}

static void give_midi_2(const struct midi_reader *reader, uint32_t head, uint32_t data) {
    const uint8_t status = (uint8_t)(head >> 16), index = (uint8_t)(head >> 8);
    const uint8_t top = (uint8_t)(data >> 25), control = MIDI_CONTROL_CHANGE | (status & 0x0f);
    switch (status & 0xf0) {
    case MIDI_NOTE_ON:
        give(reader, status, index, top ? top : 1);
        break;
    case MIDI_NOTE_OFF:
    case MIDI_CONTROL_CHANGE:
        give(reader, status, index, top);
        break;
    case MIDI_PROGRAM_CHANGE:
        if (data & (head & BANK_IS_VALID ? 0x80008080 : 0x80000000))
            break;
        if (head & BANK_IS_VALID) {
            give(reader, control, BANK_MSB, (uint8_t)(data >> 8));
            give(reader, control, BANK_LSB, (uint8_t)data);
        }
        give(reader, status, (uint8_t)(data >> 24), 0);
        break;
    case MIDI_PRESSURE:
        give(reader, status, top, 0);
        break;
    case MIDI_PITCH_BEND:
        give(reader, status, data >> 18 & 0x7f, top);
        break;
    default:
        break;
    }
}

void midi_parse_ump(const struct midi_reader *reader, const void *packets, size_t size) {
    static const uint8_t words_by_type[16] = {1, 1, 1, 2, 2, 4, 1, 1, 2, 2, 2, 3, 3, 4, 4, 4};
    uint32_t words[4] = {0};
    for (const uint8_t *at = packets; size >= sizeof *words;) {
        memcpy(words, at, sizeof *words);
        const uint32_t type = words[0] >> 28;
        const size_t length = words_by_type[type] * sizeof *words;
        if (length > size)
            return;
        memcpy(words, at, length);
        const uint8_t status = (uint8_t)(words[0] >> 16);
        if (type == UMP_MIDI_2)
            give_midi_2(reader, words[0], words[1]);
        else if (type == (status >= FIRST_SYSTEM ? UMP_SYSTEM : UMP_MIDI_1))
            give(reader, status, (uint8_t)(words[0] >> 8), (uint8_t)words[0]);
        at += length;
        size -= length;
    }
}
