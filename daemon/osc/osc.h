/* The OSC server. It follows reloads, and keeps trying a port that is in use. Main thread only. */
#pragma once

#include "daemon/osc/peer.h"

struct osc;

MUST_USE struct osc *osc_start(struct control *control); /* NULL, with the cause logged */
void osc_stop(struct osc *osc);

/* For peers on a transport that someone else owns, such as a WebSocket. */
struct peer_context osc_peer_context(const struct osc *osc);
