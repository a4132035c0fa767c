#include "daemon/osc/udp.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/osc/datagram.h"
#include "daemon/osc/packet.h"

enum {
    MAX_REMEMBERED = 64,       /* senders that are not subscribers */
    MAX_REMEMBERED_BUSY = 512, /* the same, for one that still has an answer to come */
    READS_PER_TURN = 64,
    BURST = 64, /* a quarter of what a receiver's socket holds by default */
};
#define UNREACHABLE_PAUSE (5 * SECOND)

struct udp {
    struct peer_context context;
    struct listener *listener;
    struct udp_peer *peers; /* the latest to be heard first */
    udp_unreachable_fn *unreachable;
    void *user;
};

struct udp_peer {
    struct udp *udp;
    struct udp_peer *next;
    struct peer *peer;
    struct recipient *recipient; /* the peer's */
    union net_address address;
    union net_address local;  /* where it last reached this machine */
    union net_address source; /* the socket that it was last subscribed or heard from */
    int own_fd;               /* for an address that the listener cannot reach; else -1 */
    bool bounced;
};

static enum subscription subscription_of(const struct udp_peer *peer) {
    return recipient_subscription(peer->recipient);
}

static int reply_port(const struct udp *udp) {
    return core_plan(control_core(udp->context.control))->osc.reply_port;
}

/* Sending */

static bool listener_reaches(const struct listener *listener, const union net_address *address) {
    const union net_address *local = listener_address(listener);
    if (listener_fd(listener) < 0)
        return false;
    if (net_is_wildcard(local))
        return local->any.sa_family == AF_INET6 || address->any.sa_family == AF_INET;
    return local->any.sa_family == address->any.sa_family &&
           net_is_loopback(&local->any) == net_is_loopback(&address->any);
}

/* Connected, so that it is no way in for anyone else. */
static int send_by_own_socket(struct udp_peer *peer, const void *packet, size_t size) {
    if (peer->own_fd < 0) {
        const int fd =
            socket(peer->address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (fd < 0)
            return errno;
        const int on = 1;
        (void)setsockopt(fd, SOL_SOCKET, SO_BROADCAST, &on, sizeof on);
        if (connect(fd, &peer->address.any, net_size(&peer->address)) < 0) {
            close(fd);
            return ENETUNREACH;
        }
        peer->own_fd = fd;
    }
    return datagram_send(peer->own_fd, packet, size, &peer->address, &(union net_address){0});
}

static bool send_packet(void *link, const void *packet, size_t size, bool can_wait) {
    struct udp_peer *peer = link;
    const struct listener *listener = peer->udp->listener;
    int error = ENETDOWN;
    if (subscription_of(peer) == BY_SEND_TO && !listener_reaches(listener, &peer->address))
        error = send_by_own_socket(peer, packet, size);
    else if (listener_fd(listener) >= 0)
        error = datagram_send(listener_fd(listener), packet, size, &peer->address, &peer->local);
    if (!error || !can_wait)
        return true;

    if (error != EAGAIN && error != ENOBUFS && error != ECONNREFUSED) {
        recipient_pause(peer->recipient, clock_now() + UNREACHABLE_PAUSE);
        peer->local.any.sa_family = AF_UNSPEC; /* this machine may have lost that address */
    }
    return false;
}

/* The list of peers */

static void drop(struct udp_peer **link) {
    struct udp_peer *peer = *link;
    *link = peer->next;
    if (peer->own_fd >= 0)
        close(peer->own_fd);
    peer_free(peer->peer);
    free(peer);
}

static struct udp_peer **link_to(struct udp *udp, const union net_address *address) {
    struct udp_peer **link = &udp->peers;
    while (*link && !net_equal(&(*link)->address, address))
        link = &(*link)->next;
    return link;
}

static void forget_oldest(struct udp *udp) {
    int remembered = 0;
    for (struct udp_peer **link = &udp->peers; *link;) {
        const bool busy = client_is_busy(peer_client((*link)->peer));
        if (subscription_of(*link) == NOT_SUBSCRIBED &&
            ++remembered > (busy ? MAX_REMEMBERED_BUSY : MAX_REMEMBERED))
            drop(link);
        else
            link = &(*link)->next;
    }
}

static struct peer *find_sibling(void *link, int port, bool adopt);

static struct udp_peer *new_peer(struct udp *udp, const union net_address *address) {
    static const struct transport transport = {{send_packet, BURST}, find_sibling};
    char name[NET_TEXT_SIZE];
    struct udp_peer *made = calloc(1, sizeof *made);
    struct peer *peer =
        made ? peer_new(udp->context, &transport, made, net_format(address, name)) : NULL;
    if (!peer) {
        free(made);
        return NULL;
    }
    *made = (struct udp_peer){
        udp, NULL, peer, peer_recipient(peer), *address, .source = *address, .own_fd = -1};
    return made;
}

static struct udp_peer *bring_to_front(struct udp *udp, const union net_address *address) {
    struct udp_peer **link = link_to(udp, address);
    struct udp_peer *peer = *link ? *link : new_peer(udp, address);
    if (!peer)
        return NULL;
    *link = peer->next;
    peer->next = udp->peers;
    udp->peers = peer;
    return peer;
}

struct recipient *udp_recipient_at(struct udp *udp, const union net_address *address) {
    const struct udp_peer *peer = bring_to_front(udp, address);
    return peer ? peer->recipient : NULL;
}

static union net_address at_port(union net_address address, int port) {
    if (port)
        net_set_port(&address, port);
    return address;
}

static uint64_t id_of(const struct udp_peer *peer) {
    return client_id(peer_client(peer->peer));
}

static struct peer *find_sibling(void *link, int port, bool adopt) {
    const struct udp_peer *asker = link;
    const union net_address address = at_port(asker->address, port);
    struct udp_peer *sibling =
        adopt ? bring_to_front(asker->udp, &address) : *link_to(asker->udp, &address);
    if (sibling && adopt) {
        sibling->source = asker->source;
        sibling->local = asker->local;
        recipient_set_mover(sibling->recipient, id_of(asker));
    }
    return sibling ? sibling->peer : NULL;
}

/* Receiving */

/* A tablet in osc.send_to listens on one port and sends from another, so only its host tells. On
 * this machine that would be every program, and a known subscriber speaks for itself. */
static bool is_same_client(const struct udp_peer *peer, const struct udp_peer *sender) {
    if (peer == sender || net_equal(&peer->source, &sender->source) ||
        net_equal(&peer->address, &sender->source))
        return true;
    return subscription_of(peer) == BY_SEND_TO && subscription_of(sender) != SUBSCRIBED &&
           net_same_host(&peer->address.any, &sender->source.any) &&
           !net_same_host(&sender->local.any, &sender->source.any);
}

static void note_mover(const struct udp_peer *sender) {
    for (struct udp_peer *peer = sender->udp->peers; peer; peer = peer->next) {
        struct recipient *recipient = peer->recipient;
        if (subscription_of(peer) == NOT_SUBSCRIBED && peer != sender)
            continue;
        if (!is_same_client(peer, sender)) {
            if (recipient_mover(recipient) == id_of(sender))
                recipient_set_mover(recipient, id_of(peer));
            continue;
        }
        recipient_set_mover(recipient, id_of(sender));
        if (peer->bounced || recipient_paused_until(recipient)) {
            peer->bounced = false;
            recipient_pause(recipient, 0);
            recipient_owe_state(recipient);
        }
    }
}

static void receive(struct udp *udp, const void *packet, size_t size,
                    const union net_address *source, const union net_address *local) {
    /* Feedback that was aimed at this very socket would be taken for moves. */
    if (net_port(source) == net_port(listener_address(udp->listener)) &&
        net_same_host(&source->any, &local->any))
        return;
    if (!gate_admits(udp->context.gate, source))
        return;

    const union net_address address = at_port(*source, reply_port(udp));
    struct udp_peer *sender = bring_to_front(udp, &address);
    if (!sender)
        return;
    sender->source = *source;
    sender->local = *local;
    forget_oldest(udp);
    note_mover(sender);

    if (reply_port(udp) && subscription_of(sender) == NOT_SUBSCRIBED) {
        const char *error = recipient_subscribe(sender->recipient, BY_REPLY_PORT);
        if (error)
            client_refuse(peer_client(sender->peer), "/sweepd/subscribe", error);
    }
    peer_receive(sender->peer, packet, size);
}

static void on_bounce(struct udp *udp, const union net_address *destination, int error) {
    if (error != ECONNREFUSED && error != EHOSTUNREACH && error != ENETUNREACH && error != EACCES)
        return;
    struct udp_peer **link = link_to(udp, destination);
    if (!*link)
        return;

    struct recipient *recipient = (*link)->recipient;
    if (subscription_of(*link) != BY_SEND_TO) {
        if (subscription_of(*link) != NOT_SUBSCRIBED)
            log_line(LOG_DEBUG, "OSC: %s has gone, and is no longer subscribed",
                     recipient_name(recipient));
        /* A sender that never listens may go on sending, and its messages keep their order. */
        if (client_is_busy(peer_client((*link)->peer)))
            recipient_unsubscribe(recipient);
        else
            drop(link);
        return;
    }
    (*link)->bounced = true;
    /* Packets for an absent host wait in the socket's buffer, which all peers share. */
    if (error != ECONNREFUSED && clock_now() >= recipient_paused_until(recipient)) {
        recipient_pause(recipient, clock_now() + UNREACHABLE_PAUSE);
        recipient_owe_state(recipient);
        udp->unreachable(udp->user, recipient);
    }
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source;
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    union net_address remote, local;
    for (int error = 0; (events & EPOLLERR) && (error = datagram_next_bounce(fd, &remote));)
        on_bounce(user, &remote, error);

    for (int i = 0; i < READS_PER_TURN; i++) {
        const ssize_t size = datagram_receive(fd, packet, sizeof packet, &remote, &local);
        if (size < 0)
            break;
        receive(user, packet, (size_t)size, &remote, &local);
    }
    return 0;
}

/* Life */

void udp_prune(struct udp *udp) {
    for (struct udp_peer **link = &udp->peers; *link;) {
        struct udp_peer *peer = *link;
        const bool served = gate_still_serves(udp->context.gate, &peer->address, &peer->local);
        const bool at_old_port =
            subscription_of(peer) == BY_REPLY_PORT && net_port(&peer->address) != reply_port(udp);
        if (subscription_of(peer) != BY_SEND_TO && (!served || at_old_port)) {
            drop(link);
            continue;
        }
        if (!served)
            peer->local.any.sa_family = AF_UNSPEC;
        link = &peer->next;
    }
}

struct udp *udp_new(struct peer_context context, udp_unreachable_fn *unreachable, void *user) {
    struct udp *udp = malloc(sizeof *udp);
    if (!udp)
        return NULL;
    *udp = (struct udp){context, .unreachable = unreachable, .user = user};
    udp->listener = listener_new(control_core(context.control), SOCK_DGRAM, on_readable, udp);
    if (udp->listener)
        return udp;
    free(udp);
    return NULL;
}

void udp_free(struct udp *udp) {
    if (!udp)
        return;
    while (udp->peers)
        drop(&udp->peers);
    listener_free(udp->listener);
    free(udp);
}

struct listener *udp_listener(const struct udp *udp) {
    return udp->listener;
}
