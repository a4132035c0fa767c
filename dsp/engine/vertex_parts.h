/* The inside of a vertex, for vertex_build.c, which makes one, and vertex.c, which runs it. */
#pragma once

#include "dsp/engine/aligner.h"
#include "dsp/engine/inlet.h"
#include "dsp/engine/trails.h"
#include "dsp/engine/wet_path.h"

struct vertex {
    const struct workspace *space;
    const char *name;
    int unit; /* in the plan */
    bool is_modulator;
    int64_t silence;

    struct param_set *params;
    int blend_at; /* the index of the first of the BLEND_PARAMS */
    struct blend blend;
    struct trails *trails; /* or NULL */
    struct inlet *inlet;   /* NULL in a modulator that does not listen */
    struct wet_path *wet;  /* NULL in the chain's own, whose inlet is its wet signal */
    struct aligner *dry;
    const float **results; /* the channels of the blend's result */
    struct outlet *outlet;
    bool asleep; /* wholly bypassed, or yet to run on a shared instance: its state is stale */

    /* Only for the swap that brings its graph in. */
    struct vertex *old;
    bool joined, moved; /* its `enum succession` */
};

static inline int bypass_of(const struct vertex *vertex) {
    return vertex->blend_at + BLEND_BYPASS;
}
