/* The inside of a parameter set, for param_set.c and param_set_swap.c alone. */
#pragma once

#include <stdalign.h>

#include "dsp/engine/course.h"

struct modulation {
    const struct outlet *modulator;
    int amount; /* a parameter of the same set */
};

/* The `struct param_buffer` at the same index is what a kernel sees of it. */
struct param_state {
    alignas(DSP_ALIGN) float still[DSP_MAX_LANES];
    struct course course; /* of what the kernel sees */
    struct ramp leaving;  /* on the side of a switch that is fading out, if it is `parted` */
    float wanted;         /* its target, or a value that `waits` for the next switch */
    bool waits, parted;
    int previous; /* its index in the set that it follows, or -1 */

    /* These never change. */
    struct param_info range; /* without its texts */
    bool is_fader;           /* its changes can be a stream */
    const char *path;
    struct modulation *modulations;
    int modulation_count;
    int frames_at; /* where its frames go while it moves: an offset into the workspace's `moving` */
    const struct outlet *modulator; /* of an amount */
};

struct param_set {
    struct workspace *space;
    struct param_state *states;
    struct param_buffer *buffers;
    int count, kernel_count, first_amount;
    uint32_t channel_set;
    const struct unit_type *leaping;
    int leaving_at; /* added to `frames_at`, for the side of a switch that is fading out */

    /* Those that may move, backwards, so that the amounts are ready before the parameters that they
     * move. */
    int *movers, mover_count;
    bool must_list;

    bool moving;       /* a parameter may be */
    bool changed;      /* for the kernel */
    int switch_frames; /* of the switch that waits, or -1 */

    bool *lives_on; /* for each amount of the set that it follows */
};
