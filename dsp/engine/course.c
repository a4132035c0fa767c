#include "dsp/engine/course.h"

static void borrow_stream(struct course *course, struct workspace *space) {
    course->stream = space->free_streams;
    if (course->stream) {
        space->free_streams = course->stream->next_free;
        fader_stream_begin(course->stream);
    }
}

static void return_stream(struct course *course, struct workspace *space) {
    if (!course->stream)
        return;
    course->stream->next_free = space->free_streams;
    space->free_streams = course->stream;
    course->stream = NULL;
}

/* A step is meant as one, and long glides that overlap are smooth as they are. */
static bool may_stream(const struct workspace *space, struct glide glide) {
    return glide.unnamed && glide.frames > 0 && !ramp_is_straight(glide.frames, space->rate);
}

int course_count(struct course *course, const struct workspace *space, struct glide glide) {
    struct cadence *cadence = &course->cadence;
    if (!may_stream(space, glide))
        cadence->count = 0;
    else if (cadence_count(cadence, space->timeline->now + glide.offset, space->rate))
        return (cadence->gap + cadence->gap_before) / 2;
    return 0;
}

struct ramp course_as_ramp(const struct course *course, const struct workspace *space) {
    const int64_t now = space->timeline->now;
    const int left = course->stream ? fader_stream_left(course->stream, now) : 0;
    if (!left)
        return course->ramp;
    struct heading heading = ramp_heading(&course->ramp);
    FOR_EACH (leg, course->stream->legs, course->stream->leg_count) {
        const struct heading own = leg_heading(leg, now);
        heading = (struct heading){heading.rest + own.rest, heading.slope + own.slope};
    }
    return ramp_curving(course->ramp.target, heading, left);
}

static bool follow(struct course *course, struct workspace *space, enum param_curve curve,
                   float target, struct glide glide) {
    if (!course->stream)
        borrow_stream(course, space);
    const struct fader_move move = {&course->cadence,
                                    -param_distance(curve, target, course->ramp.target),
                                    space->timeline->now, glide.frames, space->rate};
    return course->stream && fader_stream_add(course->stream, move);
}

void course_aim(struct course *course, struct workspace *space, enum param_curve curve,
                float target, struct glide glide) {
    const bool streams = course->cadence.count == 3;
    if (streams && follow(course, space, curve, target, glide)) {
        course->ramp.target = target;
        return;
    }
    if (streams)
        course->cadence.count = 1; /* the gaps so far say nothing of a stream that may come */
    course->ramp = course_as_ramp(course, space);
    return_stream(course, space);
    ramp_start(&course->ramp, curve, target, glide.frames, space->rate);
}

void course_stop(struct course *course, struct workspace *space, float value) {
    course->ramp = (struct ramp){.target = value};
    return_stream(course, space);
}

void course_copy(struct course *course, struct workspace *space, const struct course *from) {
    return_stream(course, space);
    *course = (struct course){from->ramp, .cadence = from->cadence};
    if (from->stream)
        borrow_stream(course, space);
    if (from->stream && course->stream)
        *course->stream = *from->stream;
    else
        course->ramp = course_as_ramp(from, space);
}

void course_fill(const struct course *course, const struct workspace *space, float *out,
                 int frames) {
    const float *sum = NULL;
    if (course->ramp.left) {
        space->passes->ramp(out, &course->ramp, frames);
        sum = out;
    }
    for (int i = 0; course->stream && i < course->stream->leg_count; i++) {
        const struct leg *leg = &course->stream->legs[i];
        if (leg->end > space->timeline->now) {
            space->passes->leg(out, sum, leg, (int)(leg->end - space->timeline->now), frames);
            sum = out;
        }
    }
}

void course_advance(struct course *course, struct workspace *space, int frames) {
    ramp_advance(&course->ramp, frames);
    if (course->stream && !course_moves(course, space) &&
        fader_stream_is_over(&course->cadence, space->timeline->now, space->rate))
        return_stream(course, space);
}
