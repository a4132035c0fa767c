/* The way from one graph to the next, in two steps of 20 ms.
 *
 *   1. Letting go, which is left out when nothing needs it. The old graph runs alone. Modulations
 *      that a survivor loses glide to zero, and the input of a survivor that moves fades out.
 *   2. The crossfade. What only one graph has runs in that graph. A joined survivor runs once, on a
 *      crossfade of its old and new inputs, and feeds both. A moved one warms up in its new place.
 *
 * dsp/engine/join.h says which survivors are joined, and which are moved. */
#pragma once

#include "dsp/engine/wiring.h"

struct swap;

/* Not for the audio thread. Until swap_plan(), nothing survives. NULL when memory runs out. */
MUST_USE struct swap *swap_new(struct wiring *to);
void swap_free(struct swap *swap); /* or NULL */

/* Main thread. Gives the new graph the surviving instances of `from`, which may be running. */
void swap_plan(struct swap *swap, const struct wiring *from);

/* The rest is for the audio thread. `from` is the graph that was planned for, and it is needed
 * until swap_run() returns false, or until swap_end(). */
void swap_begin(struct swap *swap, struct wiring *from);

int swap_next_cut(struct swap *swap, int frames);

/* What the chain gives: `now`, or where there is a `fade`, a crossfade to it from `before`. */
struct heard {
    struct graph_output now, before;
    const float *fade;
};

/* Runs one chunk, and returns whether the swap goes on. */
bool swap_run(struct swap *swap, struct chunk chunk, struct heard *heard);

/* Tells the swap of a wiring_set() on the new graph. */
void swap_set(struct swap *swap, int param, float value, struct glide glide);

/* Leaves the new graph ready to run alone, now. */
void swap_end(struct swap *swap);
