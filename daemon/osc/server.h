/* The OSC server's state, for the files of this folder. */
#pragma once

#include "daemon/base/loop.h"
#include "daemon/base/timer.h"
#include "daemon/control/pattern.h"
#include "daemon/osc/catalog.h"
#include "daemon/osc/feedback.h"

struct listener {
    int type;                        /* SOCK_DGRAM or SOCK_STREAM */
    sd_event_source *source;         /* it owns the socket; NULL while closed */
    union net_address wanted, local; /* as the plan had it, and as it was bound */
    int error; /* of the last attempt on the plan's address; 0 once that is open */
};

struct osc {
    struct core *core;
    struct tree_listener tree_listener;
    struct core_hook hook;

    struct listener udp, tcp;
    struct timer retry_timer;
    sd_event_source *prune;
    struct beacon *beacon;

    struct osc_peer *peers;
    uintptr_t tickets;
    struct allowance log_lines;
    struct udp_peer *udp_peers;
    struct connection *connections;
    struct destination *destinations;
    union net_address last_stranger; /* the last sender that network.allow kept out */
    uint64_t strangers;

    struct catalog catalog;
    struct timer feedback_timer, meter_timer;
    uint64_t next_step;

    struct agenda *agenda;
};

/* Whether the log may get one more line about what a client did. */
bool osc_may_log(struct osc *osc);

/* net_allows(), with a note for the log and the status when it does not. */
bool osc_admits(struct osc *osc, const union net_address *sender);

/* Whether a client that reached this machine at `local` could still do so under the plan. */
bool osc_still_serves(const struct osc *osc, const union net_address *client,
                      const union net_address *local);
