/* OSC over TCP. */
#pragma once

#include "daemon/osc/listener.h"
#include "daemon/osc/peer.h"

struct tcp;

MUST_USE struct tcp *tcp_new(struct peer_context context); /* NULL without memory */
void tcp_free(struct tcp *tcp);

struct listener *tcp_listener(const struct tcp *tcp);
int tcp_connection_count(const struct tcp *tcp);

/* Closes the connections that the plan no longer lets in. */
void tcp_prune(struct tcp *tcp);
