/* The small-signal frequency response of a chain, measured through the real engine: a tiny impulse
 * on every channel at once, with modulation standing still and the ceiling out of the way.
 *
 * It allocates, so it is not for the audio thread. */
#pragma once

#include <complex.h>

#include "dsp/bounds.h"
#include "dsp/plan.h"

struct response_request {
    float rate, tempo;
    const float *values; /* one for each parameter; NULL for the plan's */
    const double *hz;    /* from 0 to rate / 2 */
    int count;
    int max_frames; /* bounds the time and memory taken; rate / 2 suits a live curve */
};

struct response {
    /* For each of the chain's channels, `count` gains, with the chain's latency taken out of their
     * phase. Channels that behave alike share one array, so equal pointers mean one curve. */
    const double complex *gain[DSP_MAX_CHANNELS];
    int channels, count;
    int latency; /* frames */
    int frames;  /* the length of the impulse response */

    /* False if the chain was still ringing at max_frames, or oscillates by itself. The gains are
     * finite even so: those of the part that was heard, faded out, with its peaks blunted. */
    bool settled;

    /* Its own. */
    struct response_request request;
    struct graph *graph;
    struct chain *chain;
    float *samples;
};

/* Builds the chain, and keeps no pointer into the plan or the values. NULL when memory runs out. */
MUST_USE struct response *response_new(const struct chain_plan *plan,
                                       const struct response_request *request);

/* Fills in the gains. Any one thread may call it, once. */
void response_measure(struct response *response);
void response_free(struct response *response);

/* Fills `hz` with `count` (2 or more) frequencies from `low` to `high`, evenly spaced in pitch. */
void response_log_frequencies(double *hz, int count, double low, double high);
