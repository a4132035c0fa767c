/* A unit's place in one graph: its parameters, its input, its instance, and the mix, level and
 * bypass around that. The chain's own mix, level and bypass are a vertex too, with no unit. */
#pragma once

#include "dsp/chain.h"
#include "dsp/engine/workspace.h"

struct vertex;

/* One chunk's way through a graph. */
struct chunk {
    const float *const *input; /* the chain's */
    int frames;
    struct chain_report *report;
    const float *fade; /* during a swap, a gain that rises over its present step */
    bool waking;       /* the whole chain was bypassed until now */
};

/* Not for the audio thread. */

struct vertex_plan {
    const struct chain_plan *chain;
    const struct graph_options *options;
    int unit;               /* in the chain's plan; its unit_count for the chain's own vertex */
    struct outlet *outlets; /* indexed as `unit` is; that at PLAN_INPUT is the chain's input */
    const struct vertex *namesake; /* in an earlier graph, to share an instance with; or NULL */
};

/* It lives in the workspace's arena, apart from what vertex_free() frees. NULL on failure, with the
 * cause in `error`. */
MUST_USE struct vertex *vertex_new(struct workspace *space, const struct vertex_plan *plan,
                                   char error[UNIT_ERROR_SIZE]);
void vertex_free(struct vertex *vertex); /* or NULL */

size_t vertex_state_bytes(const struct chain_plan *chain, int unit, float rate);
const char *vertex_name(const struct vertex *vertex);
int64_t vertex_silence(const struct vertex *vertex); /* frames for which it can hide a sound */

/* Sets one of its parameters, before it has run. */
void vertex_place(struct vertex *vertex, int index, float value);

/* Whether a graph with these options runs the unit at all. */
static inline bool vertex_is_wanted(const struct unit_plan *unit,
                                    const struct graph_options *options) {
    return unit->type->role == UNIT_EFFECT || !options->at_rest || unit->type->holds_at_rest;
}

/* What the chain's own vertex takes as its wet signal: the last effect, or PLAN_INPUT. */
static inline int vertex_last_effect(const struct chain_plan *chain) {
    return chain->unit_count > chain->modulator_count ? chain->unit_count - 1 : PLAN_INPUT;
}

/* The audio thread. */

/* Moves one of its parameters. Returns whether that may start what vertex_next_cut() must see. */
bool vertex_set(struct vertex *vertex, int index, float value, struct glide glide);
float vertex_target(const struct vertex *vertex, int index);
void vertex_touch(struct vertex *vertex); /* the tempo changed */

/* Fills its outlet. Its sources and modulators have run, and the whole chain is not bypassed. */
void vertex_run(struct vertex *vertex, const struct chunk *chunk);

/* In place of vertex_run(), while the whole chain is bypassed. */
void vertex_sleep(struct vertex *vertex, int frames);
bool vertex_is_bypassed(const struct vertex *vertex); /* wholly, and with no tail */
bool vertex_is_asleep(const struct vertex *vertex);   /* it was not run in the last chunk */

/* `frames`, or fewer if a fade ends sooner. `flowing` is false while the whole chain sleeps. */
int vertex_next_cut(const struct vertex *vertex, int frames, bool flowing);

void vertex_clear(struct vertex *vertex);  /* forgets all sound */
void vertex_settle(struct vertex *vertex); /* ends every glide and fade */

/* Across a swap, whose steps dsp/engine/swap.h describes. `vertex` is in the new graph. First the
 * main thread, while `old` may be running. */

enum succession {
    SUCCESSION_NONE,   /* it starts cold */
    SUCCESSION_JOINED, /* it runs once for itself and for `old`, and fades between their inputs */
    SUCCESSION_MOVED,  /* its instance leaves `old`, which runs on without it */
};

bool vertex_survives(const struct vertex *vertex, const struct vertex *old);
bool vertex_allows_stand_in(const struct vertex *vertex);

/* `old` survives in `vertex`, or is NULL with SUCCESSION_NONE. */
void vertex_follow(struct vertex *vertex, struct vertex *old, enum succession succession);

/* Once every vertex follows. Returns whether vertex_let_go() has anything to fade. */
bool vertex_follow_params(struct vertex *vertex);

/* Then the audio thread, in this order. */

void vertex_let_go(struct vertex *vertex);
void vertex_set_old(struct vertex *vertex, int index, float value, struct glide glide);
void vertex_take_over(struct vertex *vertex);

/* Fills the outlet of the old vertex too. The sources of both have run. */
void vertex_run_joined(struct vertex *vertex, const struct chunk *chunk);
