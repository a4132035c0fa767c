#include "daemon/osc/peer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/text_file.h"
#include "daemon/base/log.h"
#include "daemon/osc/server.h"

enum {
    ERROR_BURST = 30,
    FOREIGN_BURST = 256,
    ERROR_ADDRESS_SIZE = 256,
    ERROR_TEXT_SIZE = 60000, /* a failed reload's whole list, within one datagram */
};
#define ERROR_INTERVAL (100 * MILLISECOND)

bool allowance_take(struct allowance *allowance, int burst, uint64_t interval) {
    const uint64_t now = clock_now();
    const uint64_t full_at = (allowance->full_at > now ? allowance->full_at : now) + interval;
    if (full_at - now > (uint64_t)burst * interval)
        return false;
    allowance->full_at = full_at;
    return true;
}

struct osc_peer *peer_new(struct osc *osc, const struct transport *transport, void *link,
                          const char *name) {
    struct osc_peer *peer = calloc(1, sizeof *peer);
    if (!peer)
        return NULL;
    peer->osc = osc;
    peer->transport = transport;
    peer->link = link;
    peer->mover = peer;
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): odd, so it equals no real origin. */
    peer->ticket = (const void *)(2 * osc->tickets++ + 1);
    (void)snprintf(peer->name, sizeof peer->name, "%s", name);
    peer->next = osc->peers;
    osc->peers = peer;
    return peer;
}

static bool send_foreign(void *link, const void *packet, size_t size, bool can_wait) {
    (void)can_wait;
    const struct osc_peer *peer = link;
    peer->foreign_send(peer->foreign_user, packet, size);
    return true;
}

struct osc_peer *osc_peer_open(struct osc *osc, osc_send_fn *send, void *user) {
    static const struct transport foreign = {send_foreign, FOREIGN_BURST};
    struct osc_peer *peer = peer_new(osc, &foreign, NULL, "a web client");
    if (peer) {
        peer->link = peer;
        peer->foreign_send = send;
        peer->foreign_user = user;
    }
    return peer;
}

void osc_peer_close(struct osc_peer *peer) {
    if (!peer)
        return;
    for (struct osc_peer **link = &peer->osc->peers; *link;) {
        if ((*link)->mover == peer)
            (*link)->mover = *link;
        if (*link == peer)
            *link = peer->next;
        else
            link = &(*link)->next;
    }
    feedback_forget(peer);
    json_decref(peer->listens);
    free(peer);
}

bool peer_send(struct osc_peer *peer, const char *address, lo_message message, bool can_wait) {
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    const size_t size = packet_encode(address, message, packet);
    return size == 0 || peer->transport->send(peer->link, packet, size, can_wait);
}

/* Errors */

/* An error quotes what was sent, cut short, and some clients throw on a string that is not UTF-8.
 */
static void add_text(lo_message message, const char *text, int most) {
    struct arena arena = {0};
    lo_message_add_string(message,
                          text_printable(&arena, arena_printf(&arena, "%.*s", most, text)));
    arena_free(&arena);
}

bool peer_may_complain(struct osc_peer *peer) {
    return allowance_take(&peer->errors, ERROR_BURST, ERROR_INTERVAL);
}

void peer_send_error(struct osc_peer *peer, const char *address, const char *text) {
    lo_message message = lo_message_new();
    if (!message)
        return;
    add_text(message, address, ERROR_ADDRESS_SIZE);
    add_text(message, text, ERROR_TEXT_SIZE);
    peer_send(peer, "/sweepd/error", message, false);
}

void peer_log_error(struct osc_peer *peer, const char *address, const char *text) {
    if (osc_may_log(peer->osc))
        log_line(LOG_NOTICE, "OSC from %s: %.100s%s%s", peer->name, address, *address ? ": " : "",
                 text);
}

void peer_refuse(struct osc_peer *peer, const char *address, const char *text) {
    if (!peer_may_complain(peer))
        return;
    peer_log_error(peer, address, text);
    peer_send_error(peer, address, text);
}
