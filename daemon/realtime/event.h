/* What the main thread tells a chain's processor. */
#pragma once

#include <stdbool.h>

#include "daemon/realtime/anchor.h"
#include "dsp/keyboard.h"

/* In place of a parameter's index in its chain. The second is for a timed reset of the beat. */
enum { TEMPO_INDEX = -1, BEAT_INDEX = -2 };

enum event_kind {
    EVENT_SET,      /* from the next frame on */
    EVENT_TIMED,    /* on the frame that plays at `when` */
    EVENT_DUE,      /* the tree has made the timed change of `when` */
    EVENT_LAST_DUE, /* the same, and none follows it: the chain must end on this value */
    EVENT_FORGET,   /* the timed changes that are not due yet */
    EVENT_PANIC,
    EVENT_SWAP,      /* to `graph`. Parameters are numbered anew, so timed changes are dropped */
    EVENT_BEAT,      /* the beat is at `position` at `when`, and `value` is its tempo */
    EVENT_BEAT_JUMP, /* the same, and the chain must go there at once */
    EVENT_VOICE,     /* `voice` is what is played on the MIDI channel `param` */

    /* These go no further than the rack, which makes voices of them. */
    EVENT_KEY,
    EVENT_KEYS_RELEASED,
};

enum key_move_kind { KEYS_PRESS, KEYS_LIFT, KEYS_LIFT_ALL, KEYS_PEDAL, KEYS_BEND };

/* One thing that a keyboard player does. */
struct key_move {
    enum key_move_kind kind;
    uint8_t channel, note; /* from 1 to 16, and below 128 */
    int16_t value;         /* a velocity; 1 for a pedal that is down; a bend, as a voice has it */
};

struct event {
    enum event_kind kind : 4;
    bool tracked : 1; /* it named no glide, so it may be part of a stream */
    int param : 27;
    float value;
    union {
        struct {
            float glide_ms;
            uint32_t arrival; /* by event_stamp(); 0 for a timed change */
        };
        double position;
    };
    union {
        uint64_t when; /* on EVENT_SET, of the last timed change that the tree has made */
        struct graph *graph;
        struct voice voice;
        struct key_move key;
    };
};

_Static_assert(sizeof(struct event) == 24, "every chain has thousands of them");

/* A time in microseconds. It wraps, so only differences count. */
static inline uint32_t event_stamp(uint64_t time) {
    return (uint32_t)(time / 1000);
}

static inline struct anchor event_anchor(const struct event *beat) {
    return (struct anchor){beat->when, beat->position, beat->value};
}
