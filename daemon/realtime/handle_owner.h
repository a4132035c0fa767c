/* A handle as the rack sees it. Main thread only. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/realtime/handle.h"
#include "daemon/realtime/ring.h"
#include "dsp/graph.h"

struct handle_owner {
    void (*running_changed)(void *user);
    void *user;
};

/* What a handle is to play next. Making it can fail; taking it cannot. */
struct handle_load {
    const struct chain_plan *plan; /* must last until the next load, or handle_retire() */
    float *values;
    float tempo;
    struct graph *graph; /* NULL when the handle's own serves */
};

/* Takes `values`, even on failure. A new handle has one holder. */
MUST_USE struct chain_handle *handle_new(sd_event *loop, struct handle_owner owner,
                                         struct handle_load load);

/* Builds the load's graph, if it needs one. False when memory runs out. */
MUST_USE bool handle_prepare(const struct chain_handle *handle, struct handle_load *load);
void handle_load_free(struct handle_load *load);

/* Takes a prepared load, and forgets the timed changes that are not yet due. */
void handle_take(struct chain_handle *handle, struct handle_load *load, float glide_ms);

/* Lets go of the plan, the owner and the owner's hold. */
void handle_retire(struct chain_handle *handle);

/* What is posted waits for handle_flush(), and lands together. Not for EVENT_SWAP. */
void handle_post(struct chain_handle *handle, struct event event);
void handle_flush(struct chain_handle *handle);

/* How long the last callback's block was, in ns. */
uint64_t handle_period(const struct chain_handle *handle);

/* A rate that its chain could not be built for, or 0. */
uint32_t handle_failed_rate(const struct chain_handle *handle);
