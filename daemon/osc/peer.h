/* An OSC client, whatever its transport: its packets become bundles for the control layer, and the
 * replies become packets. */
#pragma once

#include "daemon/osc/feedback.h"
#include "daemon/osc/gate.h"

/* What all peers share. */
struct peer_context {
    struct control *control;
    struct feedback *feedback;
    struct gate *gate;
};

struct peer;

struct transport {
    struct packet_sink sink;

    /* Optional. The peer at another port of the same host, or NULL; port 0 is its own. With `adopt`
     * it is made if need be, and from then on spared the echo of what this one moves. */
    struct peer *(*sibling)(void *link, int port, bool adopt);

    /* Optional. What it sent has moved on, so it may no longer be waiting, or busy. */
    void (*progressed)(void *link);
};

/* `name` is for the log and the status. NULL without memory. */
MUST_USE struct peer *peer_new(struct peer_context context, const struct transport *transport,
                               void *link, const char *name);
void peer_free(struct peer *peer);

void peer_receive(struct peer *peer, const void *packet, size_t size);

struct client *peer_client(const struct peer *peer);
struct recipient *peer_recipient(const struct peer *peer);
