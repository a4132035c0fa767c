#include "daemon/control/held_keys.h"

#include "dsp/bounds.h"
#include "dsp/param.h"

enum { EVERY_NOTE = -1 };

/* Returns whether any was down. */
static bool lift(struct held_keys *held, int channel, int note) {
    const int before = held->count;
    held->count = 0;
    FOR_EACH (key, held->keys, before) {
        if (key->channel != channel || (note != EVERY_NOTE && note != key->note))
            held->keys[held->count++] = *key;
    }
    return held->count < before;
}

static void set_pedal(struct held_keys *held, int channel, bool down) {
    held->pedals = down ? held->pedals | BIT(channel) : held->pedals & ~BIT(channel);
    held->sustained &= held->pedals;
}

static void update(struct held_keys *held, int channel) {
    struct voice *voice = &held->voices[channel];
    const uint32_t heard = channel == OMNI ? ~0u : BIT(channel);
    int newest = held->count - 1;
    while (newest >= 0 && !(heard & BIT(held->keys[newest].channel)))
        newest--;
    voice->gate = newest >= 0 || (held->sustained & heard);
    held->changed |= BIT(channel);
    if (newest < 0)
        return;
    const struct held_key key = held->keys[newest];
    voice->note = (int8_t)(key.note - MIDDLE_C);
    voice->velocity = key.velocity;
    if (channel == OMNI)
        held->last_channel = key.channel;
}

void held_keys_take(struct held_keys *held, struct key_move move) {
    const int channel = move.channel;
    switch (move.kind) {
    case KEYS_PRESS:
        lift(held, channel, move.note);
        held->keys[held->count++] = (struct held_key){move.channel, move.note, (uint8_t)move.value};
        held->voices[channel].strikes++;
        held->voices[OMNI].strikes++;
        break;
    case KEYS_LIFT:
        if (lift(held, channel, move.note))
            held->sustained |= held->pedals & BIT(channel);
        break;
    case KEYS_PEDAL:
        set_pedal(held, channel, move.value);
        break;
    case KEYS_BEND:
        held->voices[channel].bend = move.value;
        held->voices[OMNI].bend = move.value; /* which lasts only before the first note */
        break;
    case KEYS_LIFT_ALL:
        lift(held, channel, EVERY_NOTE);
        set_pedal(held, channel, false);
        break;
    }
    update(held, channel);
    update(held, OMNI);
    held->voices[OMNI].bend = held->voices[held->last_channel].bend;
}

void held_keys_release(struct held_keys *held) {
    held->count = 0;
    held->pedals = held->sustained = 0;
    for (int channel = 0; channel < VOICES; channel++) {
        held->voices[channel].bend = 0;
        update(held, channel);
    }
}
