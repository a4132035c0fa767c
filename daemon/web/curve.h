/* A chain's response at its live values, measured on a thread that yields to all others. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "daemon/control/core.h"

enum { CURVE_POINTS = 192 };

/* Starts zeroed. */
struct curve {
    struct response *response; /* while one is being measured */
    pthread_t thread;
    atomic_bool done;
    int wake_fd;
    double hz[CURVE_POINTS];
};

/* `wake_fd` is an eventfd, written when it is done. */
MUST_USE bool curve_start(struct curve *curve, const struct core *core, int chain, int wake_fd);

/* {"hz": [...], "db": [[...], ...]}, with a list for each group of channels that differ. It waits
 * unless `done` is set. */
json_t *curve_finish(struct curve *curve);
