/* The OSC server. It follows reloads, and keeps trying a port that is in use. Main thread only. */
#pragma once

#include "daemon/control/core.h"

struct osc;

MUST_USE struct osc *osc_start(struct core *core); /* NULL, with the cause logged */
void osc_stop(struct osc *osc);

/* A client on a transport that someone else owns, such as a WebSocket. Its packets are handled as
 * any others are, and `send` gets the answers. The peer is the `origin` of its changes. */
struct osc_peer;
typedef void osc_send_fn(void *user, const void *packet, size_t size);

MUST_USE struct osc_peer *osc_peer_open(struct osc *osc, osc_send_fn *send, void *user);
void osc_peer_receive(struct osc_peer *peer, const void *packet, size_t size);
void osc_peer_close(struct osc_peer *peer);

/* Starts or ends coalesced updates of one address: plain, /norm or a meter. False if there is no
 * such address. It lasts across reloads. */
bool osc_peer_listen(struct osc_peer *peer, const char *address, bool listen);
