/* A client, whatever its transport. */
#pragma once

#include "daemon/base/net.h"
#include "daemon/osc/osc.h"
#include "daemon/osc/packet.h"
#include "daemon/osc/slot_set.h"

enum { OSC_MAX_SUBSCRIBERS = 64 };

enum subscription {
    NOT_SUBSCRIBED,
    SUBSCRIBED,    /* by /sweepd/subscribe */
    BY_REPLY_PORT, /* by sending anything */
    BY_SEND_TO,
};

struct transport {
    /* Never closes a peer. With `can_wait` it may return false, and is then offered the same
     * address again later. */
    bool (*send)(void *link, const void *packet, size_t size, bool can_wait);
    int burst; /* the most messages to send it in one go */
};

/* A token bucket. Starts zeroed, which is full. */
struct allowance {
    uint64_t full_at;
};
bool allowance_take(struct allowance *allowance, int burst, uint64_t interval);

struct osc_peer {
    struct osc *osc;
    struct osc_peer *next;
    const struct transport *transport;
    void *link;
    osc_send_fn *foreign_send; /* with its `foreign_user`, from osc_peer_open() */
    void *foreign_user;
    char name[NET_TEXT_SIZE]; /* for the log */
    struct allowance errors;

    /* The origins of its own changes. `mover` is itself, or another peer of the same UDP client.
     * Scheduled changes outlive peers, so they carry a ticket: a number that is never reused. */
    const struct osc_peer *mover;
    const void *ticket;

    enum subscription subscription;
    bool opted_out;           /* it unsubscribed, so osc.reply_port must not take it back */
    json_t *listens;          /* the addresses of osc_peer_listen(), as keys */
    struct slot_set listened; /* those of them that the plan has */

    /* What it is owed, most urgent first. */
    struct slot_set changes, answers, state;
    uint64_t next_round;  /* of `changes` */
    uint64_t quiet_until; /* its transport asks for a pause */
    bool owed_sync;
    int32_t sync_id;
};

MUST_USE struct osc_peer *peer_new(struct osc *osc, const struct transport *transport, void *link,
                                   const char *name);

/* Sends and frees `message`. */
bool peer_send(struct osc_peer *peer, const char *address, lo_message message, bool can_wait);

/* Whether an error may be sent now. It counts as one. */
bool peer_may_complain(struct osc_peer *peer);

/* /sweepd/error, its log line, and both under the rate limit. */
void peer_send_error(struct osc_peer *peer, const char *address, const char *text);
void peer_log_error(struct osc_peer *peer, const char *address, const char *text);
void peer_refuse(struct osc_peer *peer, const char *address, const char *text);
