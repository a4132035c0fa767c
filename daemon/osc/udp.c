#include "daemon/osc/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/osc/datagram.h"
#include "daemon/osc/send_to.h"
#include "daemon/osc/server.h"

enum {
    MAX_REMEMBERED = 64, /* senders that are not subscribers */
    READS_PER_TURN = 64,
    BURST = 64, /* a quarter of what a receiver's socket holds by default */
};
#define UNREACHABLE_PAUSE (5 * SECOND)

struct udp_peer {
    struct osc_peer *peer;
    struct udp_peer *next;
    union net_address address;
    union net_address local;  /* where it last reached this machine */
    union net_address source; /* the socket that it was last subscribed or heard from */
    int own_fd;               /* for an address that the listener cannot reach; else -1 */
    bool bounced;
};

/* Sending */

static bool listener_reaches(const struct listener *listener, const union net_address *address) {
    if (!listener->source)
        return false;
    if (net_is_wildcard(&listener->local))
        return listener->local.any.sa_family == AF_INET6 || address->any.sa_family == AF_INET;
    return listener->local.any.sa_family == address->any.sa_family &&
           net_is_loopback(&listener->local.any) == net_is_loopback(&address->any);
}

/* Connected, so that it is no way in for anyone else. */
static int send_by_own_socket(struct udp_peer *udp, const void *packet, size_t size) {
    if (udp->own_fd < 0) {
        const int fd =
            socket(udp->address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (fd < 0)
            return errno;
        const int on = 1;
        (void)setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &on, sizeof on);
        if (connect(fd, &udp->address.any, net_size(&udp->address)) < 0) {
            close(fd);
            return ENETUNREACH;
        }
        udp->own_fd = fd;
    }
    return datagram_send(udp->own_fd, packet, size, &udp->address, &(union net_address){0});
}

static bool send_packet(void *link, const void *packet, size_t size, bool can_wait) {
    struct udp_peer *udp = link;
    const struct listener *listener = &udp->peer->osc->udp;
    int error = ENETDOWN;
    if (udp->peer->subscription == BY_SEND_TO && !listener_reaches(listener, &udp->address))
        error = send_by_own_socket(udp, packet, size);
    else if (listener->source)
        error = datagram_send(sd_event_source_get_io_fd(listener->source), packet, size,
                              &udp->address, &udp->local);
    if (!error || !can_wait)
        return true;
    if (error != EAGAIN && error != ENOBUFS && error != ECONNREFUSED) {
        udp->peer->quiet_until = clock_now() + UNREACHABLE_PAUSE;
        udp->local.any.sa_family = AF_UNSPEC; /* this machine may have lost that address */
    }
    return false;
}

static const struct transport transport = {send_packet, BURST};

/* The list of peers, the latest to be heard first */

static void drop(struct udp_peer **link) {
    struct udp_peer *udp = *link;
    *link = udp->next;
    if (udp->own_fd >= 0)
        close(udp->own_fd);
    osc_peer_close(udp->peer);
    free(udp);
}

static struct udp_peer **link_to(struct osc *osc, const union net_address *address) {
    struct udp_peer **link = &osc->udp_peers;
    while (*link && !net_equal(&(*link)->address, address))
        link = &(*link)->next;
    return link;
}

static void forget_oldest(struct osc *osc) {
    int remembered = 0;
    for (struct udp_peer **link = &osc->udp_peers; *link;) {
        if ((*link)->peer->subscription == NOT_SUBSCRIBED && ++remembered > MAX_REMEMBERED)
            drop(link);
        else
            link = &(*link)->next;
    }
}

static struct udp_peer *new_peer(struct osc *osc, const union net_address *address) {
    char name[NET_TEXT_SIZE];
    struct udp_peer *udp = calloc(1, sizeof *udp);
    struct osc_peer *peer = udp ? peer_new(osc, &transport, udp, net_format(address, name)) : NULL;
    if (!peer) {
        free(udp);
        return NULL;
    }
    *udp = (struct udp_peer){.peer = peer, .address = *address, .source = *address, .own_fd = -1};
    return udp;
}

static struct udp_peer *bring_to_front(struct osc *osc, const union net_address *address) {
    struct udp_peer **link = link_to(osc, address);
    struct udp_peer *udp = *link ? *link : new_peer(osc, address);
    if (!udp)
        return NULL;
    *link = udp->next;
    udp->next = osc->udp_peers;
    osc->udp_peers = udp;
    return udp;
}

struct osc_peer *udp_peer_at(struct osc *osc, const union net_address *address) {
    const struct udp_peer *udp = bring_to_front(osc, address);
    return udp ? udp->peer : NULL;
}

static union net_address at_port(union net_address address, int port) {
    if (port)
        net_set_port(&address, port);
    return address;
}

struct osc_peer *udp_sibling(struct osc_peer *peer, int port) {
    if (peer->transport != &transport)
        return peer;
    const union net_address address = at_port(((struct udp_peer *)peer->link)->address, port);
    const struct udp_peer *sibling = *link_to(peer->osc, &address);
    return sibling ? sibling->peer : NULL;
}

struct osc_peer *udp_adopt_sibling(struct osc_peer *peer, int port) {
    if (peer->transport != &transport)
        return peer;
    const struct udp_peer *asker = peer->link;
    const union net_address address = at_port(asker->address, port);
    struct udp_peer *sibling = bring_to_front(peer->osc, &address);
    if (!sibling)
        return NULL;
    sibling->source = asker->source;
    sibling->local = asker->local;
    sibling->peer->mover = peer;
    return sibling->peer;
}

/* Receiving */

/* A tablet in osc.send_to listens on one port and sends from another, so only its host tells. On
 * this machine that would be every program, and a known subscriber speaks for itself. */
static bool is_same_client(const struct udp_peer *udp, const struct udp_peer *sender) {
    if (udp == sender || net_equal(&udp->source, &sender->source) ||
        net_equal(&udp->address, &sender->source))
        return true;
    return udp->peer->subscription == BY_SEND_TO && sender->peer->subscription != SUBSCRIBED &&
           net_same_host(&udp->address.any, &sender->source.any) &&
           !net_same_host(&sender->local.any, &sender->source.any);
}

static void note_mover(struct osc *osc, const struct udp_peer *sender) {
    for (struct udp_peer *udp = osc->udp_peers; udp; udp = udp->next) {
        struct osc_peer *peer = udp->peer;
        if (peer->subscription == NOT_SUBSCRIBED && udp != sender)
            continue;
        if (!is_same_client(udp, sender)) {
            if (peer->mover == sender->peer)
                peer->mover = peer;
            continue;
        }
        peer->mover = sender->peer;
        if (udp->bounced || peer->quiet_until) {
            udp->bounced = false;
            peer->quiet_until = 0;
            feedback_owe_state(peer);
        }
    }
}

static void receive(struct osc *osc, const void *packet, size_t size,
                    const union net_address *source, const union net_address *local) {
    /* Feedback that was aimed at this very socket would be taken for moves. */
    if (net_port(source) == net_port(&osc->udp.local) && net_same_host(&source->any, &local->any))
        return;
    if (!osc_admits(osc, source))
        return;
    const int reply_port = core_plan(osc->core)->osc.reply_port;
    const union net_address address = at_port(*source, reply_port);
    struct udp_peer *sender = bring_to_front(osc, &address);
    if (!sender)
        return;
    sender->source = *source;
    sender->local = *local;
    forget_oldest(osc);
    note_mover(osc, sender);

    struct osc_peer *peer = sender->peer;
    if (reply_port && peer->subscription == NOT_SUBSCRIBED && !peer->opted_out) {
        const char *error = feedback_subscribe(peer, BY_REPLY_PORT);
        if (error)
            peer_refuse(peer, "/sweepd/subscribe", error);
    }
    osc_peer_receive(peer, packet, size);
}

static void on_bounce(struct osc *osc, const union net_address *destination, int error) {
    if (error != ECONNREFUSED && error != EHOSTUNREACH && error != ENETUNREACH && error != EACCES)
        return;
    struct udp_peer **link = link_to(osc, destination);
    if (!*link)
        return;
    struct osc_peer *peer = (*link)->peer;
    if (peer->subscription != BY_SEND_TO) {
        if (peer->subscription != NOT_SUBSCRIBED)
            log_line(LOG_DEBUG, "OSC: %s has gone, and is no longer subscribed", peer->name);
        drop(link);
        return;
    }
    (*link)->bounced = true;
    /* Packets for an absent host wait in the socket's buffer, which all peers share. */
    if (error != ECONNREFUSED && clock_now() >= peer->quiet_until) {
        peer->quiet_until = clock_now() + UNREACHABLE_PAUSE;
        feedback_owe_state(peer);
        send_to_look_again(osc, peer);
    }
}

int udp_on_readable(sd_event_source *source, int fd, uint32_t events, void *osc) {
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    struct osc *server = osc;
    union net_address remote;
    union net_address local;
    for (int error = 0; (events & EPOLLERR) && (error = datagram_next_bounce(fd, &remote));)
        on_bounce(server, &remote, error);

    /* A reload in one packet may close this socket. */
    sd_event_source_ref(source);
    for (int i = 0; i < READS_PER_TURN && server->udp.source == source; i++) {
        const ssize_t size = datagram_receive(fd, packet, sizeof packet, &remote, &local);
        if (size < 0)
            break;
        receive(server, packet, (size_t)size, &remote, &local);
    }
    sd_event_source_unref(source);
    return 0;
}

void udp_prune(struct osc *osc) {
    const int reply_port = core_plan(osc->core)->osc.reply_port;
    for (struct udp_peer **link = &osc->udp_peers; *link;) {
        struct udp_peer *udp = *link;
        const enum subscription subscription = udp->peer->subscription;
        const bool served = osc_still_serves(osc, &udp->address, &udp->local);
        if (subscription != BY_SEND_TO &&
            (!served || (subscription == BY_REPLY_PORT && net_port(&udp->address) != reply_port))) {
            drop(link);
            continue;
        }
        if (!served)
            udp->local.any.sa_family = AF_UNSPEC;
        link = &udp->next;
    }
}

void udp_stop(struct osc *osc) {
    while (osc->udp_peers)
        drop(&osc->udp_peers);
}
