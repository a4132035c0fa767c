/* Keeps live values across a restart. A thread does the writing, so a slow card delays no fader. */
#pragma once

#include <pthread.h>

#include "daemon/base/timer.h"
#include "daemon/control/table.h"

struct state {
    struct core *core;
    const char *folder; /* NULL when nothing is saved */
    struct tree_listener listener;
    struct timer due, poll;
    bool following;
    bool blocked;          /* by a file that can be neither read nor set aside */
    uint64_t first_change; /* that is not yet saved */
    int streak;            /* saves made with no pause in the changes */
    int error;             /* of the last save */
    char *saved;           /* the text that the file has */

    /* While `writing` is set, the thread has it and `result`. */
    pthread_t thread;
    char *writing;
    int result;
};

MUST_USE bool state_open(struct state *state, struct core *core, const char *folder);
void state_restore(struct state *state, struct table *table);
void state_follow(struct state *state); /* from now on, changes are saved */
void state_close(struct state *state);  /* saves first */
