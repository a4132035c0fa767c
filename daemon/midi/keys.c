#include "daemon/midi/keys.h"

#include <stdlib.h>

#include "dsp/unit.h"

/* Every controller from ALL_NOTES_OFF up is a change of mode, which ends the notes too. */
enum { SUSTAIN = 64, ALL_SOUND_OFF = 120, RESET_CONTROLLERS = 121, ALL_NOTES_OFF = 123 };

struct keys {
    struct tree *tree;
};

struct keys *keys_new(struct tree *tree) {
    struct keys *keys = malloc(sizeof *keys);
    if (keys)
        *keys = (struct keys){tree};
    return keys;
}

void keys_free(struct keys *keys) {
    if (keys)
        keys_release(keys);
    free(keys);
}

/* A bit for each voice that a modulator is set to. */
static uint32_t followed_voices(const struct tree *tree) {
    const struct plan *plan = tree_plan(tree);
    uint32_t voices = 0;
    for (int i = 0, first = 0; i < plan->chain_count; i++) {
        const struct chain_plan *chain = &plan->chains[i].plan;
        FOR_EACH (unit, chain->units, chain->modulator_count) {
            if (!unit->type->midi_channel)
                continue;
            const int row = (int)(unit->type->midi_channel - unit->type->params);
            voices |= BIT((int)tree_at(tree, first + unit->first_param + row)->value);
        }
        first += chain->param_count;
    }
    return voices;
}

bool keys_are_followed(const struct keys *keys) {
    return followed_voices(keys->tree) != 0;
}

static void post(const struct keys *keys, struct event event) {
    tree_begin(keys->tree);
    tree_post(keys->tree, NULL, event);
    tree_commit(keys->tree);
}

static void play(const struct keys *keys, struct midi_event event, enum key_move_kind kind,
                 int value) {
    const struct key_move move = {kind, (uint8_t)midi_event_channel(event), event.number,
                                  (int16_t)value};
    post(keys, (struct event){EVENT_KEY, .key = move});
}

/* These two return whether the message is a keyboard's. */

static bool take_controller(const struct keys *keys, struct midi_event event) {
    if (event.number == SUSTAIN) {
        play(keys, event, KEYS_PEDAL, event.value >= 64);
    } else if (event.number == RESET_CONTROLLERS) {
        play(keys, event, KEYS_PEDAL, 0);
        play(keys, event, KEYS_BEND, 0);
    } else if (event.number == ALL_SOUND_OFF || event.number >= ALL_NOTES_OFF) {
        play(keys, event, KEYS_LIFT_ALL, 0);
    } else {
        return false;
    }
    return true;
}

static bool take(const struct keys *keys, struct midi_event event) {
    switch (midi_event_kind(event)) {
    case MIDI_NOTE_ON:
        play(keys, event, KEYS_PRESS, event.value);
        return true;
    case MIDI_NOTE_OFF:
        play(keys, event, KEYS_LIFT, 0);
        return true;
    case MIDI_PITCH_BEND:
        play(keys, event, KEYS_BEND, midi_event_wide(event) - BEND_CENTRE);
        return true;
    case MIDI_CONTROL_CHANGE:
        return take_controller(keys, event);
    default:
        return false;
    }
}

/* What nothing follows is taken too, since a reload or a change of channel may come while it is
 * held. */
bool keys_take(struct keys *keys, struct midi_event event) {
    return take(keys, event) &&
           (followed_voices(keys->tree) & (BIT(OMNI) | BIT(midi_event_channel(event))));
}

void keys_release(struct keys *keys) {
    post(keys, (struct event){EVENT_KEYS_RELEASED});
}
