/* A delay of whole frames that keeps one path in step with a slower one. The delay can change while
 * it plays, since a bypass or a switch of model changes an effect's latency. */
#pragma once

#include "dsp/kernel/passes.h"

struct aligner {
    float *rings; /* `size` floats for each channel; NULL where no delay can ever be needed */
    int size, channels;
    int head;
    int delay, leaving; /* -1 until the first chunk */
    bool idle;          /* it has had nothing to delay, and so has kept no samples */
    struct fade change; /* from `leaving` to `delay` */
    struct fade warm;   /* of what is written, since a cold line's first sample is a step */
};

/* The `size` that allows delays up to `longest`. */
int aligner_size(int longest);

void aligner_clear(struct aligner *aligner, int warm_frames);

/* Takes over the other's history, or starts cold where that does not fit. `other` may be NULL. */
void aligner_adopt(struct aligner *aligner, const struct aligner *other, int warm_frames);

struct alignment {
    int delay;
    int change_frames; /* how long a change of delay takes */
    float *buffers;    /* DSP_CHUNK floats for each channel, for the result */
};

/* Replaces each pointer in `signal` by one to the delayed channel. */
void aligner_run(struct aligner *aligner, const struct passes *passes, struct alignment wanted,
                 const float **signal, int frames);
