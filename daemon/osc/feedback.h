/* Who is owed which values, and when they are sent. A peer is owed an address, not a value: the
 * value is read as it leaves, so updates coalesce and the last one is never lost. */
#pragma once

#include "daemon/osc/peer.h"

MUST_USE bool feedback_start(struct osc *osc);
void feedback_stop(struct osc *osc);

/* The tree's and the core's news. */
void feedback_changed(void *osc, const struct parameter *parameter, const void *origin);
void feedback_rebuilt(struct osc *osc);
void feedback_running_changed(void *osc);

/* Owes the peer the whole state, then every change. NULL, or why not. */
const char *feedback_subscribe(struct osc_peer *peer, enum subscription subscription);
void feedback_unsubscribe(struct osc_peer *peer);
void feedback_owe_state(struct osc_peer *peer);
int feedback_subscribers(const struct osc *osc);
extern const char feedback_full[];

/* A catalog_visit_fn that owes a peer the answer to a query. */
void feedback_owe_answer(void *peer, int slot);

/* Sends the first of the answers that are owed now, the rest later, then any /sweepd/synced. */
void feedback_answer(struct osc_peer *peer);

void feedback_wake(struct osc_peer *peer);   /* after its `quiet_until` was brought forward */
void feedback_forget(struct osc_peer *peer); /* frees the sets */
