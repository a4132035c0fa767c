#include "daemon/midi/controls.h"

#include <math.h>

enum { LOW_BYTE = 32, BANK = 0, CENTRE = 8192, TOP = 127, WIDE_TOP = 16383 };

/* A wheel at rest is exactly in the middle. */
static float position_at(enum midi_source_kind kind, int value) {
    if (kind == SOURCE_PITCHBEND)
        return 0.5f + (float)(value - CENTRE) / (value < CENTRE ? 2 * CENTRE : 2 * CENTRE - 2);
    return (float)value / (kind == SOURCE_CC14 ? WIDE_TOP : TOP);
}

int midi_value_at(enum midi_source_kind kind, float position) {
    if (kind == SOURCE_PITCHBEND)
        return CENTRE +
               (int)lroundf((position - 0.5f) * (position < 0.5f ? 2 * CENTRE : 2 * CENTRE - 2));
    return (int)lroundf(position * (kind == SOURCE_CC14 ? WIDE_TOP : TOP));
}

/* A press is the way into the upper half, so that a pedal's sweep is one. Some switches send no
 * release, so the same high value again is a press too. */
static struct midi_move move_to(struct midi_source source, uint16_t *held, int value) {
    const float half = source.kind == SOURCE_PITCHBEND ? 0.75f : 0.5f;
    struct midi_move move = {source, value, position_at(source.kind, value),
                             *held ? position_at(source.kind, *held - 1) : NAN};
    move.pressed = move.position > half &&
                   (!(move.previous > half) || (source.kind == SOURCE_CC && *held == value + 1));
    *held = (uint16_t)(value + 1);
    return move;
}

static int byte_of(uint16_t held) {
    return held ? held - 1 : 0;
}

/* A high byte clears the low one, but if that follows at once, there is no dip between the two. */
static int take_control_change(struct midi_controls *controls, struct midi_event event,
                               const struct midi_event *next, struct midi_move *moves) {
    const int channel = midi_event_channel(event), number = event.number % LOW_BYTE;
    uint16_t *cc = controls->channels[channel - 1].cc;
    moves[0] = move_to((struct midi_source){SOURCE_CC, event.number, channel, ANY_BANK},
                       &cc[event.number], event.value);
    const bool high = event.number < LOW_BYTE;
    if (event.number >= 2 * LOW_BYTE || !cc[number] ||
        (high && next && next->status == event.status && next->number == number + LOW_BYTE))
        return 1;
    moves[1] = move_to((struct midi_source){SOURCE_CC14, number, channel, ANY_BANK},
                       &controls->channels[channel - 1].cc14[number],
                       byte_of(cc[number]) << 7 | (high ? 0 : event.value));
    return 2;
}

int midi_controls_take(struct midi_controls *controls, struct midi_event event,
                       const struct midi_event *next, struct midi_move moves[MOST_MOVES]) {
    const int channel = midi_event_channel(event), kind = midi_event_kind(event);
    const uint16_t *cc = controls->channels[channel - 1].cc;
    const int velocity = kind == MIDI_NOTE_ON ? event.value : 0;
    switch (kind) {
    case MIDI_CONTROL_CHANGE:
        return take_control_change(controls, event, next, moves);
    case MIDI_NOTE_ON:
    case MIDI_NOTE_OFF:
        *moves = (struct midi_move){{SOURCE_NOTE, event.number, channel, ANY_BANK},
                                    velocity,
                                    position_at(SOURCE_NOTE, velocity),
                                    NAN,
                                    velocity > 0};
        return 1;
    case MIDI_PROGRAM_CHANGE:
        *moves = (struct midi_move){{SOURCE_PROGRAM, event.number, channel,
                                     byte_of(cc[BANK]) << 7 | byte_of(cc[BANK + LOW_BYTE])},
                                    TOP,
                                    1,
                                    NAN,
                                    true};
        return 1;
    case MIDI_PITCH_BEND:
        *moves = move_to((struct midi_source){SOURCE_PITCHBEND, 0, channel, ANY_BANK},
                         &controls->channels[channel - 1].pitchbend, midi_event_wide(event));
        return 1;
    case MIDI_PRESSURE:
        *moves = move_to((struct midi_source){SOURCE_PRESSURE, 0, channel, ANY_BANK},
                         &controls->channels[channel - 1].pressure, event.number);
        return 1;
    default:
        return 0;
    }
}

static struct midi_event event_of(int kind, struct midi_source source, int number, int value) {
    return (struct midi_event){(uint8_t)(kind | (source.channel - 1)), (uint8_t)number,
                               (uint8_t)value};
}

static int both_bytes(struct midi_source source, int number, int value, struct midi_event *events) {
    events[0] = event_of(MIDI_CONTROL_CHANGE, source, number, value >> 7);
    events[1] = event_of(MIDI_CONTROL_CHANGE, source, number + LOW_BYTE, value & TOP);
    return 2;
}

/* A lamp goes out by a note-on of velocity 0: some controllers take a note-off for nothing. */
int midi_events_for(struct midi_source source, int value, struct midi_event events[MOST_EVENTS]) {
    int count = 0;
    switch (source.kind) {
    case SOURCE_CC14:
        return both_bytes(source, source.number, value, events);
    case SOURCE_PROGRAM:
        if (source.bank != ANY_BANK)
            count = both_bytes(source, BANK, source.bank, events);
        events[count] = event_of(MIDI_PROGRAM_CHANGE, source, source.number, 0);
        break;
    case SOURCE_PITCHBEND:
        *events = event_of(MIDI_PITCH_BEND, source, value & TOP, value >> 7);
        break;
    case SOURCE_PRESSURE:
        *events = event_of(MIDI_PRESSURE, source, value, 0);
        break;
    default:
        *events = event_of(source.kind == SOURCE_NOTE ? MIDI_NOTE_ON : MIDI_CONTROL_CHANGE, source,
                           source.number, value);
    }
    return count + 1;
}
