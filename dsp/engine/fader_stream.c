/* The legs must be timed as the hand moved, and not as the network delivered. Some senders read the
 * fader on a steady clock, so that uneven arrivals are jitter, and the legs belong on an even grid.
 * Others send as the finger moves, so that each leg lasts as long as its gap. The reading that
 * gives the steadier speed wins. Either way the legs start a little late, which leaves room for the
 * next message to be late too. */
#include "dsp/engine/fader_stream.h"

#include <math.h>
#include <string.h>

/* In seconds. Slower changes are steps that someone meant, such as a sequencer's. Faster ones leave
 * no gaps between their glides. */
#define LONGEST_INTERVAL 0.07f
#define SHORTEST_INTERVAL 0.004f
#define LONGEST_GAP 0.1f

/* In intervals. */
#define LEAD_ON_GRID 0.6  /* from a message's place on the grid to the start of its leg */
#define LEAD_AS_TIMED 1.9 /* from the message before it */
#define LATEST_END 3.0    /* from a message, or its place if it came early, to the end of its leg */
#define SHORTEST_LEG 0.25
#define WIDEST_ROUNDING 8.0
#define PAUSE 3.5    /* a longer gap ends the stream */
#define SURPRISE 0.8 /* a message this far off the grid means that the rate is changing */

/* In messages. */
#define LONGEST_MEMORY 40.0f
#define SHORTEST_MEMORY 5.0f

bool cadence_count(struct cadence *cadence, int64_t arrival, float rate) {
    const int64_t gap = arrival > cadence->last ? arrival - cadence->last : 0;
    if (!cadence->count || (float)gap > LONGEST_GAP * rate) {
        *cadence = (struct cadence){arrival, .count = 1};
        return false;
    }
    *cadence = (struct cadence){arrival, (int)gap, cadence->gap,
                                cadence->count < 3 ? cadence->count + 1 : 3};
    return cadence->count == 3;
}

bool fader_stream_is_over(const struct cadence *cadence, int64_t now, float rate) {
    return (float)(now - cadence->last) > 4 * LONGEST_GAP * rate; /* a message may be held up */
}

void fader_stream_begin(struct fader_stream *stream) {
    *stream = (struct fader_stream){0};
}

/* Least squares, one message at a time. */
static void fit_grid(struct fader_stream *stream, const struct cadence *cadence) {
    if (stream->memory == 0) {
        stream->grid = (double)cadence->last;
        stream->interval = (cadence->gap + cadence->gap_before) / 2.0;
        stream->memory = 3;
        return;
    }
    const double miss = (double)cadence->last - stream->grid - stream->interval;
    float n = fminf(stream->memory + 1, LONGEST_MEMORY);
    if (fabs(miss) > SURPRISE * stream->interval)
        n = fmaxf(0.75f * n, fminf(n, SHORTEST_MEMORY));
    stream->grid += stream->interval + miss * (4 * n - 2) / (n * (n + 1));
    stream->interval += miss * 6 / (n * (n + 1));
    stream->memory = n;
}

/* From 0 for equal numbers to 1. */
static float mismatch(float a, float b) {
    return a == b ? 0 : fabsf(a - b) / (fabsf(a) + fabsf(b));
}

static bool gaps_are_meant(struct fader_stream *stream, struct fader_move move) {
    const float last = stream->last_height;
    stream->rough_on_grid *= 0.9f;
    stream->rough_as_timed *= 0.9f;
    if (last != 0) {
        stream->rough_on_grid += mismatch(move.height, last);
        stream->rough_as_timed += mismatch(move.height * (float)move.cadence->gap_before,
                                           last * (float)move.cadence->gap);
    }
    stream->last_height = move.height;
    return stream->rough_as_timed < 0.7f * stream->rough_on_grid;
}

static void drop_ended(struct fader_stream *stream, int64_t now) {
    int ended = 0;
    while (ended < stream->leg_count && stream->legs[ended].end <= now)
        ended++;
    stream->leg_count -= ended;
    memmove(stream->legs, stream->legs + ended, sizeof(struct leg) * (size_t)stream->leg_count);
}

static struct leg plan_leg(struct fader_stream *stream, struct fader_move move) {
    const double interval = stream->interval, arrival = (double)move.cadence->last;
    const bool as_timed = gaps_are_meant(stream, move);
    const double wanted = as_timed ? arrival - move.cadence->gap + LEAD_AS_TIMED * interval
                                   : stream->grid + LEAD_ON_GRID * interval;
    const double due = stream->next_start > 0 ? stream->next_start : wanted;
    double rounding = fmin(fmax(interval, move.smoothing - interval), WIDEST_ROUNDING * interval);
    const double latest = fmax(arrival, stream->grid) + (LATEST_END - 1) * interval + rounding;

    /* The start is the last leg's end, so it is the length that steers towards the wanted lead. */
    const double steering = fmin(fmax(2 / stream->memory, 0.15), 0.5);
    double length = (as_timed ? move.cadence->gap : interval) + steering * (wanted - due);

    /* A leg that comes too late keeps its middle, as far as it can, by a sharper corner. */
    const double start = fmax(due, (double)move.now), sharper = fmin(start - due, 0.35 * rounding);
    rounding -= 2 * sharper;
    length = fmax(fmin(length, latest - start - rounding), SHORTEST_LEG * interval);

    /* No leg may be ahead of the one before it at any time, or the curve would overshoot. */
    if (stream->leg_count) {
        const struct leg *last = &stream->legs[stream->leg_count - 1];
        rounding = fmax(rounding, last->rounding - fmin(last->length, length) + 1);
    }
    stream->next_start = start - sharper + length;
    return (struct leg){llround(start + length + rounding), move.height, (float)length,
                        (float)rounding};
}

bool fader_stream_add(struct fader_stream *stream, struct fader_move move) {
    if (stream->memory > 0 && move.cadence->gap > PAUSE * stream->interval)
        return false;
    drop_ended(stream, move.now);
    fit_grid(stream, move.cadence);
    if (stream->leg_count == FADER_STREAM_LEGS || stream->interval > LONGEST_INTERVAL * move.rate ||
        stream->interval < SHORTEST_INTERVAL * move.rate)
        return false;
    const struct leg leg = plan_leg(stream, move);
    stream->legs[stream->leg_count++] = leg;
    return true;
}
