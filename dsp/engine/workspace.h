/* What all the vertices of one graph share: its constants, and buffers that they use in turn. */
#pragma once

#include "dsp/engine/fader_stream.h"
#include "dsp/engine/outlet.h"
#include "dsp/engine/timeline.h"
#include "dsp/kernel/passes.h"

struct workspace {
    struct arena arena; /* of the whole graph */
    const struct passes *passes;
    float rate;
    float tempo;                     /* that its chain is to take with it */
    const struct timeline *timeline; /* of that chain, from then on */
    const struct keyboard *keyboard; /* likewise */
    int channels;
    int swap_frames; /* a reload's crossfade, and a change of alignment */
    int warm_frames; /* a cold effect's input comes in over this */

    /* Signals: DSP_CHUNK floats for each channel. */
    float *swapped_in, *vacated_in, *warmed_in, *twin_out, *aligned;

    struct fader_stream *free_streams; /* a list, for the parameters that are being played */

    /* Each is as large as the most that a vertex asked for with workspace_reserve(). */
    float *moving; /* the frames of moving parameters */
    struct param_buffer *leaving_params;
    void *scratch;
    struct workspace_needs {
        size_t moving_floats, kernel_params, scratch_bytes;
    } most;
};

/* None of these is for the audio thread. Free a workspace with arena_free(). */
struct workspace workspace_make(float rate, float tempo, int channels);
void workspace_reserve(struct workspace *space, struct workspace_needs needs);
/* Once, after the last workspace_reserve(). */
void workspace_allocate(struct workspace *space, int param_count);

/* Zeroed, aligned, and written to, so that the audio thread meets no page fault. */
void *workspace_take(struct workspace *space, size_t count, size_t size);
float *workspace_take_signal(struct workspace *space);
