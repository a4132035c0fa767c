/* OSC over UDP. A peer here is a place that replies go to. */
#pragma once

#include "daemon/osc/listener.h"
#include "daemon/osc/peer.h"

struct udp;

/* It hears that the host of a recipient of osc.send_to cannot be reached. */
typedef void udp_unreachable_fn(void *user, const struct recipient *recipient);

/* NULL without memory. */
MUST_USE struct udp *udp_new(struct peer_context context, udp_unreachable_fn *unreachable,
                             void *user);
void udp_free(struct udp *udp);

struct listener *udp_listener(const struct udp *udp);

/* For an address of osc.send_to, made if need be. NULL without memory. */
struct recipient *udp_recipient_at(struct udp *udp, const union net_address *address);

/* Drops the peers that the plan no longer lets in. */
void udp_prune(struct udp *udp);
