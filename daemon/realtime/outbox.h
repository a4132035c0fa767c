/* Events that have not entered a ring yet: a batch being made, or a backlog. Main thread only. */
#pragma once

#include "daemon/realtime/ring.h"

/* Starts zeroed. */
struct outbox {
    struct event *events;
    int count, capacity;
    int compacted; /* the count after the last compaction */
};

void outbox_free(struct outbox *outbox);

/* Its size stays in proportion to the number of parameters, however long nothing is sent: only the
 * last value of each is sure to be kept. */
void outbox_add(struct outbox *outbox, struct event event);

/* Drops all that names a parameter. */
void outbox_forget_params(struct outbox *outbox);

/* Sends everything as one batch, or nothing; only what no ring could hold goes in parts. Returns
 * whether the outbox is now empty. */
bool outbox_send(struct outbox *outbox, struct ring *ring);
