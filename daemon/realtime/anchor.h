/* The beat as a function of the daemon's time. */
#pragma once

#include "daemon/base/clock.h"

struct anchor {
    uint64_t time;
    double position; /* at that time, in beats */
    float tempo;
};

/* `time` may be before the anchor's. */
static inline double anchor_position(struct anchor anchor, uint64_t time) {
    return anchor.position + (double)(int64_t)(time - anchor.time) / SECOND * anchor.tempo / 60;
}

/* The same beat until `time`, or until the anchor's own if that is later, and then at `tempo`. */
static inline struct anchor anchor_at_tempo(struct anchor anchor, float tempo, uint64_t time) {
    time = time > anchor.time ? time : anchor.time;
    return (struct anchor){time, anchor_position(anchor, time), tempo};
}
