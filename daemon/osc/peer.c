#include "daemon/osc/peer.h"

#include <stdlib.h>
#include <time.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/osc/packet.h"
#include "daemon/osc/reply.h"

#define CLOCK_TOLERANCE (MILLISECOND / 100)
enum { CLOCK_TRIES = 8 };

struct peer {
    struct peer_context context;
    const struct transport *transport;
    void *link;
    struct client *client;
    struct recipient *recipient;
};

/* From packets */

struct reading {
    struct bundle bundle;
    uint64_t now; /* 0 until a time tag needs the clocks */
    struct timespec wall_clock;
};

/* Reads both clocks as at one instant: being preempted in between would shift the time tag. */
static void read_clocks(struct reading *reading) {
    for (int i = 0; i < CLOCK_TRIES; i++) {
        reading->now = clock_now();
        clock_gettime(CLOCK_REALTIME, &reading->wall_clock);
        if (clock_now() - reading->now < CLOCK_TOLERANCE)
            return;
    }
}

static const char *add_message(void *user, const struct message *message, uint64_t time_tag) {
    struct reading *reading = user;
    if (time_tag > 1 && !reading->now)
        read_clocks(reading);
    const uint64_t ahead = time_tag > 1 ? packet_time_ahead(time_tag, reading->wall_clock) : 0;
    struct message timed = *message;
    timed.when = ahead ? reading->now + ahead : 0;
    timed.loose = true;
    bundle_add(&reading->bundle, &timed);
    message_read_numbers(reading->bundle.messages[reading->bundle.count - 1]);
    return NULL;
}

void peer_receive(struct peer *peer, const void *packet, size_t size) {
    struct reading reading = {0};
    const char *fault = packet_walk(packet, size, add_message, &reading);
    reading.bundle.time = clock_now();
    if (!fault) {
        control_send(peer->context.control, peer->client, reading.bundle);
        return;
    }
    bundle_clear(&reading.bundle);
    client_refuse(peer->client, "", fault);
}

/* To packets */

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    const struct peer *peer = user;
    if (!logged && gate_may_log(peer->context.gate))
        log_line(LOG_NOTICE, "OSC from %s: %.100s%s%s", recipient_name(peer->recipient), address,
                 *address ? ": " : "", cause);
    recipient_send(peer->recipient, ERROR_ADDRESS, reply_error(address, cause));
}

static void answer(void *user, const struct message *message) {
    recipient_send(peer_recipient(user), message->address, reply_answer(message));
}

static void owe(void *user, int number) {
    recipient_owe_answer(peer_recipient(user), number);
}

static void owe_sync(void *user, int32_t id) {
    recipient_owe_sync(peer_recipient(user), id);
}

static void flush(void *user) {
    const struct peer *peer = user;
    recipient_answer(peer->recipient);
    if (peer->transport->progressed)
        peer->transport->progressed(peer->link);
}

/* Subscribing. On a connection a port means nothing. */

static struct recipient *recipient_at(const struct peer *peer, int port, bool adopt) {
    const struct peer *sibling =
        peer->transport->sibling ? peer->transport->sibling(peer->link, port, adopt) : peer;
    return sibling ? sibling->recipient : NULL;
}

static const char *check_subscribe(void *user, int port) {
    const struct peer *peer = user;
    const struct recipient *known = recipient_at(peer, port, false);
    return known && recipient_subscription(known) != NOT_SUBSCRIBED
               ? NULL
               : feedback_check_room(peer->context.feedback);
}

static const char *subscribe(void *user, int port) {
    struct recipient *recipient = recipient_at(user, port, true);
    return recipient ? recipient_subscribe(recipient, SUBSCRIBED) : "out of memory";
}

static void unsubscribe(void *user, int port) {
    const struct peer *peer = user;
    feedback_opt_out(peer->context.feedback, recipient_at(peer, port, false),
                     port ? 0 : client_id(peer->client));
}

/* Life */

struct peer *peer_new(struct peer_context context, const struct transport *transport, void *link,
                      const char *name) {
    static const struct client_replies replies = {answer,    owe,         owe_sync, check_subscribe,
                                                  subscribe, unsubscribe, flush};
    static const struct client_kind kind = {refuse, &replies, .chatters = true};

    struct peer *peer = malloc(sizeof *peer);
    if (!peer)
        return NULL;
    *peer = (struct peer){context, transport, link, control_open(context.control, &kind, peer),
                          recipient_new(context.feedback, &transport->sink, link, name)};
    if (!peer->client || !peer->recipient) {
        peer_free(peer);
        return NULL;
    }
    recipient_set_mover(peer->recipient, client_id(peer->client));
    return peer;
}

void peer_free(struct peer *peer) {
    if (!peer)
        return;
    client_close(peer->client);
    recipient_free(peer->recipient);
    free(peer);
}

struct client *peer_client(const struct peer *peer) {
    return peer->client;
}

struct recipient *peer_recipient(const struct peer *peer) {
    return peer->recipient;
}
