/* The inside of a graph, shared by the files that build it, run it and hand it over. */
#pragma once

#include <stdalign.h>

#include "dsp/chain.h"
#include "dsp/engine/aligner.h"

#define SWAP_MS 20.0f       /* a reload's crossfade, and a change of alignment */
#define WARM_MS 8.0f        /* a cold effect's input comes in over this */
#define MAX_SWITCH_MS 50.0f /* a switch cannot be interrupted, so it ignores a longer glide */

struct route {
    const struct node *modulator;
    int amount; /* a slot of the same node */
};

/* One control's state. The `struct param_buffer` at the same index is what a kernel sees of it. */
struct slot {
    alignas(DSP_ALIGN) float still[DSP_MAX_LANES];
    struct ramp ramp; /* a discrete control has only the target, which waits here for its turn */
    float leaving;    /* a discrete control's value in the copy that is fading out */
    struct param_info range; /* without its texts */
    struct route *routes;
    int route_count;
    int buffer; /* where its frames go while it moves: an offset into the graph's `moving` */
    struct node *node;
    const char *path;
    const struct slot *previous; /* itself in the graph before, until the swap */
};

struct source {
    const struct node *node; /* NULL for the chain's input */
    struct aligner aligner;
};

/* What a node carries over a swap, besides its buffers and controls. */
struct node_motion {
    struct fade warm;      /* of the input */
    struct fade switching; /* from `shadow` to `state` */
    int switch_frames;     /* of the switch that waits */
    bool switch_waits;
    bool asleep; /* wholly bypassed: its state is stale */
};

/* An effect, a modulator, or the chain's own mix, level and bypass, which has no type. */
struct node {
    const struct unit_type *type;
    const char *name;
    int unit; /* in the plan */
    struct unit_setup setup;
    size_t data_size, state_size;
    void *state, *shadow;

    struct slot *slots; /* the kernel's, then the blend's, then route amounts */
    struct param_buffer *controls;
    int slot_count, first_amount;
    bool stirred; /* a control may be moving */
    bool changed; /* for the kernel */
    struct node_motion motion;

    struct source *sources;
    int source_count;
    struct aligner dry;
    int max_latency; /* of the output, behind the chain's input */

    float *sum, *result; /* DSP_CHUNK floats for each of the chain's channels */

    /* Of the last chunk. They may point into other nodes. */
    const float **in, **out;
    int latency;
    bool wide; /* a modulator's channels differ */

    const struct node *previous; /* itself in the graph before, until that has faded out */
};

struct graph {
    struct arena arena;
    const struct passes *passes;
    float rate, tempo, ceiling;
    int channels;
    int swap_frames, warm_frames;
    int64_t silence_frames; /* after this much silence nothing is still to come */

    struct node *nodes; /* the plan's units, then `whole` */
    struct node *whole;
    struct node **order; /* the units that run, each after what it needs */
    int unit_count, order_count;
    struct slot *slots;
    struct param_buffer *controls;
    int slot_count;
    int unsettled; /* nonzero while a switch, a bypass or a realignment may be under way */

    /* Shared by the nodes in turn. The first four have DSP_CHUNK floats for each channel. */
    float *swapped_in, *faded_in, *shadow_out, *aligned;
    float *moving;
    struct param_buffer *shadow_controls;
    void *scratch;
};

/* One chunk's way through a graph. */
struct walk {
    struct graph *graph;
    const float *const *input;
    int frames;
    const float *swap; /* the gain of this graph against the one before; NULL if there is none */
    struct chain_report *report;
};

static inline struct slot *node_bypass(const struct node *node) {
    return &node->slots[node->setup.param_count + BLEND_BYPASS];
}

static inline bool node_is_modulator(const struct node *node) {
    return node->type && node->type->role == UNIT_MODULATOR;
}

/* controls.c */
void slot_place(struct slot *slot, float value); /* at once, with no crossfade */
void slot_set(struct graph *graph, struct slot *slot, float value, int glide_frames);
void node_begin_switch(struct node *node, int frames);
enum motion node_move_controls(const struct walk *walk, struct node *node);
void node_skip_controls(struct node *node, int frames);
const struct param_buffer *node_shadow_controls(struct graph *graph, const struct node *node);

/* node.c */
void node_run_kernel(const struct walk *walk, struct node *node, enum motion motion,
                     const float *const *in);
void node_clear(const struct graph *graph, struct node *node);

/* walk.c */
int graph_next_cut(struct graph *graph, int frames);
void graph_walk(const struct walk *walk); /* the result is whole->out */
void graph_clear(struct graph *graph);
void graph_settle(struct graph *graph);

/* follow.c */
void graph_adopt(struct graph *graph);
