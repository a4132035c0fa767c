/* A chain's time: its count of frames, and its place in the beat. The position is a function of
 * that count, so it is the same wherever chunks are cut. */
#pragma once

#include "dsp/unit.h"

/* Starts zeroed, and then needs a timeline_set_pace(). */
struct timeline {
    int64_t now; /* the next frame */
    struct beat beat;

    int64_t anchor; /* a frame, */
    double anchor_position;
    double per_frame; /* and the beats in each after it */
};

static inline void timeline_advance(struct timeline *timeline, int frames) {
    timeline->now += frames;
    timeline->beat.position = timeline->anchor_position +
                              (double)(timeline->now - timeline->anchor) * timeline->per_frame;
}

static inline void timeline_anchor(struct timeline *timeline, double position) {
    timeline->anchor = timeline->now;
    timeline->anchor_position = timeline->beat.position = position;
}

static inline void timeline_set_pace(struct timeline *timeline, float tempo, float trim,
                                     float rate) {
    timeline_anchor(timeline, timeline->beat.position);
    timeline->beat.tempo = tempo;
    timeline->beat.pace = tempo * trim;
    timeline->per_frame = timeline->beat.pace / (60.0 * rate);
}
