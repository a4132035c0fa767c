/* One number's way to its target: a glide, or the curve through a stream of values. Audio thread.
 */
#pragma once

#include "dsp/engine/workspace.h"

/* Starts zeroed, but for the ramp's target, which is also that of the whole. */
struct course {
    struct ramp ramp;
    struct fader_stream *stream; /* borrowed from the workspace; or NULL */
    struct cadence cadence;
};

/* Counts a change. Returns the frames between its stream's messages; 0 if it is a lone one. */
int course_count(struct course *course, const struct workspace *space, struct glide glide);

/* Heads for the `target` of the change that was just counted. */
void course_aim(struct course *course, struct workspace *space, enum param_curve curve,
                float target, struct glide glide);

/* A plain ramp that goes on from where the course is, at its present speed. */
struct ramp course_as_ramp(const struct course *course, const struct workspace *space);

/* Stands still at `value` from now on. */
void course_stop(struct course *course, struct workspace *space, float value);

/* Goes on as `from` would, which is of another workspace with the same timeline. */
void course_copy(struct course *course, struct workspace *space, const struct course *from);

static inline bool course_moves(const struct course *course, const struct workspace *space) {
    return course->ramp.left ||
           (course->stream && fader_stream_left(course->stream, space->timeline->now));
}

/* What is left of the way on each frame of the chunk, for a course that moves. */
void course_fill(const struct course *course, const struct workspace *space, float *out,
                 int frames);

/* After each chunk, for as long as it moves or has a stream. */
void course_advance(struct course *course, struct workspace *space, int frames);
