/* OSC over TCP. */
#pragma once

#include "daemon/osc/peer.h"

enum { OSC_MAX_CONNECTIONS = 64 };

int tcp_on_incoming(sd_event_source *source, int fd, uint32_t events, void *osc);
int tcp_connection_count(const struct osc *osc);

/* Closes the connections that the plan no longer lets in. */
void tcp_prune(struct osc *osc);
void tcp_stop(struct osc *osc);
