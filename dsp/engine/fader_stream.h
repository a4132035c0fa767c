/* A smooth curve through the values that a moving fader sends.
 *
 * Each value is a leg of a polyline, whose corners are rounded over one interval of the stream.
 * That is a weighted mean of the values, so it never overshoots, and it ends on the last one. On an
 * even sweep it is a straight line, which leaves no ripple at the rate of the messages. */
#pragma once

#include "dsp/engine/ramp.h"

/* When a parameter's last changes came, in frames. Starts zeroed. */
struct cadence {
    int64_t last;
    int gap, gap_before; /* ahead of the last change, and of the one before it */
    int count;           /* changes in a row, up to 3 */
};

/* Counts a change. Returns whether the last three make a stream. */
bool cadence_count(struct cadence *cadence, int64_t arrival, float rate);

enum { FADER_STREAM_LEGS = 12 };

struct fader_stream {
    struct leg legs[FADER_STREAM_LEGS]; /* the oldest first */
    int leg_count;

    /* A line fitted to the times of the last `memory` messages. */
    double grid, interval;
    float memory;

    float last_height;
    float rough_on_grid, rough_as_timed; /* how uneven the speed would be, by either reading */
    double next_start;                   /* of the next leg, before its rounding */

    struct fader_stream *next_free;
};

/* One value of a stream. */
struct fader_move {
    const struct cadence *cadence; /* which has counted it */
    float height;                  /* from the value before, along the parameter's curve */
    int64_t now;
    int smoothing; /* frames; no change is over sooner */
    float rate;
};

/* Call it before the first fader_stream_add(). */
void fader_stream_begin(struct fader_stream *stream);

/* False if the stream has ended, or is too fast or too slow to be one; its legs are then as they
 * were. */
bool fader_stream_add(struct fader_stream *stream, struct fader_move move);

/* Whether no message could continue it any more. */
bool fader_stream_is_over(const struct cadence *cadence, int64_t now, float rate);

/* The frames that its legs still take. */
static inline int fader_stream_left(const struct fader_stream *stream, int64_t now) {
    const int64_t left = stream->leg_count ? stream->legs[stream->leg_count - 1].end - now : 0;
    return left > 0 ? (int)left : 0;
}
