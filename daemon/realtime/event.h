/* What the main thread tells a chain's processor. */
#pragma once

#include <stdint.h>

enum { TEMPO_INDEX = -1 }; /* in place of a parameter's index in its chain */

enum event_kind {
    EVENT_SET,      /* from the next frame on */
    EVENT_TIMED,    /* on the frame that plays at `when` */
    EVENT_DUE,      /* the tree has made the timed change of `when` */
    EVENT_LAST_DUE, /* the same, and none follows it: the chain must end on this value */
    EVENT_FORGET,   /* the timed changes that are not due yet */
    EVENT_PANIC,
    EVENT_SWAP, /* to `graph`. Parameters are numbered anew, so timed changes are dropped */
};

struct event {
    enum event_kind kind;
    int param;
    float value, glide_ms;
    union {
        uint64_t when; /* on EVENT_SET, of the last timed change that the tree has made */
        struct graph *graph;
    };
};
