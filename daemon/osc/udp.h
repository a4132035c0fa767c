/* OSC over UDP. A peer here is a place that replies go to. */
#pragma once

#include "daemon/osc/peer.h"

int udp_on_readable(sd_event_source *source, int fd, uint32_t events, void *osc);

/* The peer at another port of the same host, or NULL. With port 0, or for a peer on a connection,
 * it is the peer itself. */
struct osc_peer *udp_sibling(struct osc_peer *peer, int port);

/* The same, but made if need be, and from now on spared the echo of what this sender moves. */
struct osc_peer *udp_adopt_sibling(struct osc_peer *peer, int port);

/* The peer at an address of osc.send_to, made if need be. NULL when out of memory. */
struct osc_peer *udp_peer_at(struct osc *osc, const union net_address *address);

/* Drops the peers that the plan no longer lets in. */
void udp_prune(struct osc *osc);
void udp_stop(struct osc *osc);
