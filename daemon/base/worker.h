/* A thread for slow jobs, which it does in the order given. Its functions are for the main thread.
 */
#pragma once

#include <systemd/sd-event.h>

#include "dsp/bounds.h"

/* The first member of the struct that holds the job's data. */
struct job {
    void (*work)(struct job *job); /* on the worker */
    void (*done)(struct job *job); /* then on the main thread; with none, `work` may free the job */
    struct job *next;
};

/* Whom to tell that slow work has ended. `error` is NULL on success, and lasts for the call. */
struct completion {
    void (*done)(void *user, const char *error);
    void *user;
};

struct worker;

/* The thread starts with the first job. NULL when memory or descriptors run out. */
MUST_USE struct worker *worker_new(sd_event *loop);
void worker_free(struct worker *worker); /* finishes first */

/* `done` is never called from within this. */
void worker_add(struct worker *worker, struct job *job);

/* Has the worker call `destroy(thing)`, once the jobs that may still read it have run. */
void worker_discard(struct worker *worker, void (*destroy)(void *thing), void *thing);

/* Waits until every job is done, those that are added meanwhile too. */
void worker_finish(struct worker *worker);
