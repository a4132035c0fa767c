/* The web port's clients: their requests, and OSCQuery's WebSocket. */
#pragma once

#include "daemon/base/net.h"
#include "daemon/osc/peer.h"

struct clients;

MUST_USE struct clients *clients_new(struct peer_context context); /* may be NULL */
void clients_free(struct clients *clients);

/* Whether the spare seats all hold clients on their way out, so that a new one should wait. */
bool clients_are_leaving(struct clients *clients);

/* Takes a new connection's socket. */
void clients_admit(struct clients *clients, int fd, const union net_address *from);

/* Follows web.hosts, and drops those whom the plan no longer lets in, or else `all`. */
void clients_follow_plan(struct clients *clients, bool all);

void clients_announce(struct clients *clients, const char *changed_path);
int clients_count(const struct clients *clients);
