/* A runner as the rack sees it. Main thread only. */
#pragma once

#include <systemd/sd-event.h>

#include "daemon/core/ring.h"
#include "daemon/core/runner.h"
#include "dsp/graph.h"

struct runner_owner {
    void (*running_changed)(void *user);
    void *user;
};

/* What a runner is to play next. Making it can fail; taking it cannot. */
struct runner_load {
    const struct chain_plan *plan; /* must last until the next load, or runner_retire() */
    float *values;
    float tempo;
    struct graph *graph; /* NULL when the runner's own serves */
};

/* Takes `values`, even on failure. A new runner has one holder. */
MUST_USE struct runner *runner_new(sd_event *loop, struct runner_owner owner,
                                   struct runner_load load);

/* Builds the load's graph, if it needs one. False when memory runs out. */
MUST_USE bool runner_prepare(const struct runner *runner, struct runner_load *load);
void runner_load_free(struct runner_load *load);

/* Takes a prepared load, and forgets the timed changes that are not yet due. */
void runner_take(struct runner *runner, struct runner_load *load, float glide_ms);

/* Lets go of the plan, the owner and the owner's hold. */
void runner_retire(struct runner *runner);

/* What is posted waits for runner_flush(), and lands together. Not for MESSAGE_SWAP. */
void runner_post(struct runner *runner, struct message message);
void runner_flush(struct runner *runner);

/* How long the last callback's block was, in ns. */
uint64_t runner_period(const struct runner *runner);

/* A rate that its chain could not be built for, or 0. */
uint32_t runner_failed_rate(const struct runner *runner);
