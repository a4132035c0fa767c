/* A chain's processor: all of it that the audio thread touches. Nothing in processor.c allocates,
 * locks or waits. */
#pragma once

#include "daemon/realtime/beat_servo.h"
#include "daemon/realtime/overload.h"
#include "daemon/realtime/ring.h"
#include "daemon/realtime/span.h"
#include "dsp/chain.h"

enum { PROCESSOR_TIMED = 1024 };

/* The highest of the current span and the one before, so that no reader misses a peak. */
struct peak {
    float now, before, age;
    _Atomic float shown;
};

struct processor {
    /* Fixed. */
    int channels;
    int wake_fd; /* an eventfd: the main thread has something to do */

    /* From the main thread. */
    atomic_bool audible;
    atomic_bool wants_room; /* in the ring */

    /* To the main thread. */
    _Atomic(struct graph *) retired;
    atomic_uint rate, quantum;
    atomic_uint overruns, clipped, bad_input, resets;
    atomic_int latency, held_unit;
    atomic_bool quiet, faded_out;
    _Atomic float load;
    struct peak peak_in, peak_out, peak_load;

    /* The rest belongs to the thread that has set `busy`. Neither waits for it. */
    atomic_bool busy;
    struct chain *chain;
    struct workload workload;
    struct span block; /* the one that is being computed, or else the last */
    struct beat_servo beat;
    bool fading_in;
    float held_for;       /* seconds for which held_unit is still shown */
    uint64_t due_through; /* the tree has made the timed changes up to this time */
    int timed_count;
    struct event timed[PROCESSOR_TIMED]; /* by time */

    struct ring ring;
};

/* Audio thread; see handle_process(). */
void processor_process(struct processor *processor, const float *const *in, float *const *out,
                       int frames, uint32_t rate, uint64_t start);

/* Main thread. Does what the events ask, with no glide or crossfade. False, with nothing done,
 * during a callback. */
bool processor_settle(struct processor *processor);
