#include "daemon/osc/tcp.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/base/timer.h"
#include "daemon/osc/framing.h"

enum {
    MAX_CONNECTIONS = 64,
    READ_SIZE = 4096,
    BURST = 1024,
    FEEDBACK_BACKLOG = 32 * 1024, /* past it, updates coalesce until the client has caught up */
    MAX_BACKLOG = 4 << 20,
};
#define STALL (5 * SECOND)

struct tcp {
    struct peer_context context;
    struct listener *listener;
    struct connection *connections;
};

struct connection {
    struct tcp *tcp;
    struct connection *next;
    struct peer *peer;
    sd_event_source *source;
    struct timer stall;
    union net_address remote, local;
    unsigned char *out;
    size_t out_size, out_capacity;
    bool input_ended, output_ended;
    struct deframer deframer;
};

static void close_connection(struct connection *connection) {
    struct connection **link = &connection->tcp->connections;
    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;
    peer_free(connection->peer);
    timer_close(&connection->stall);
    sd_event_source_disable_unref(connection->source);
    free(connection->out);
    free(connection);
}

static void on_stalled(void *user) {
    struct connection *connection = user;
    log_line(LOG_INFO, "OSC: %s does not read what it is sent, and was dropped",
             recipient_name(peer_recipient(connection->peer)));
    close_connection(connection);
}

/* What it sent has all been dealt with, and no more will come. */
static bool is_spent(const struct connection *connection) {
    return connection->input_ended && !client_is_busy(peer_client(connection->peer));
}

/* While its messages wait, the rest stay in the socket, and hold the sender back. */
static void choose_events(void *link) {
    const struct connection *connection = link;
    const bool reads =
        !connection->input_ended && !client_is_waiting(peer_client(connection->peer));
    const bool writes = connection->out_size > 0 || is_spent(connection);
    sd_event_source_set_io_events(connection->source,
                                  (reads ? EPOLLIN : 0) | (writes ? EPOLLOUT : 0));
}

/* Output */

static bool reserve(struct connection *connection, size_t more) {
    const size_t needed = connection->out_size + more;
    if (needed <= connection->out_capacity)
        return true;
    unsigned char *out = needed <= MAX_BACKLOG ? realloc(connection->out, 2 * needed) : NULL;
    if (!out)
        return false;
    connection->out = out;
    connection->out_capacity = 2 * needed;
    return true;
}

static bool send_packet(void *link, const void *packet, size_t size, bool can_wait) {
    struct connection *connection = link;
    if (connection->output_ended || connection->deframer.framing == FRAMING_UNKNOWN)
        return true;
    if (can_wait && connection->out_size > FEEDBACK_BACKLOG)
        return false;
    if (!reserve(connection, FRAMED_SIZE(size))) {
        connection->output_ended = true;
        timer_by(&connection->stall, clock_now());
        return true;
    }
    const bool was_empty = connection->out_size == 0;
    connection->out_size +=
        frame(connection->deframer.framing, packet, size, connection->out + connection->out_size);
    if (was_empty) {
        timer_by(&connection->stall, clock_now() + STALL);
        choose_events(connection);
    }
    return true;
}

static void write_output(struct connection *connection, int fd) {
    if (connection->out_size == 0 || connection->output_ended)
        return;
    ssize_t written = send(fd, connection->out, connection->out_size, MSG_NOSIGNAL);
    if (written < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    /* A client may send and hang up at once. What it sent still counts, so reading goes on. */
    if (written < 0) {
        connection->output_ended = true;
        written = (ssize_t)connection->out_size;
    }
    connection->out_size -= (size_t)written;
    memmove(connection->out, connection->out + written, connection->out_size);
    timer_stop(&connection->stall);
    if (connection->out_size > 0)
        timer_by(&connection->stall, clock_now() + STALL);
}

/* Input */

static void read_input(struct connection *connection, int fd) {
    unsigned char bytes[READ_SIZE];
    const ssize_t size = recv(fd, bytes, sizeof bytes, 0);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    connection->input_ended = size <= 0;
    struct deframer *deframer = &connection->deframer;
    const unsigned char *end = bytes + (size > 0 ? size : 0);
    for (const unsigned char *at = bytes; at < end && !connection->input_ended;) {
        const enum frame_status status = deframe(deframer, &at, end);
        if (status == FRAME_READY)
            peer_receive(connection->peer, deframer->packet, deframer->size);
        else if (status != FRAME_NEEDS_MORE)
            client_refuse(peer_client(connection->peer), "", deframer->fault);
        connection->input_ended = status == FRAME_FATAL;
    }
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source;
    struct connection *connection = user;
    const bool broken = events & (EPOLLHUP | EPOLLERR);
    if (!connection->input_ended && (broken || (events & EPOLLIN)))
        read_input(connection, fd);
    write_output(connection, fd);
    if (connection->input_ended && connection->out_size == 0)
        recipient_answer(peer_recipient(connection->peer));

    const bool deaf = broken || connection->output_ended;
    if (connection->input_ended && (deaf || (is_spent(connection) && connection->out_size == 0)))
        close_connection(connection);
    else
        choose_events(connection);
    return 0;
}

/* Accepting */

/* Keep-alives find a tablet that left the network within half a minute. The send buffer is small,
 * because what waits in it can no longer be coalesced. */
static void configure(int fd) {
    static const struct socket_option options[] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},   {SOL_SOCKET, SO_SNDBUF, 32 * 1024},
        {SOL_SOCKET, SO_KEEPALIVE, 1},   {IPPROTO_TCP, TCP_KEEPIDLE, 10},
        {IPPROTO_TCP, TCP_KEEPINTVL, 5}, {IPPROTO_TCP, TCP_USER_TIMEOUT, 30000},
    };
    net_set_options(fd, options, COUNT_OF(options));
}

static void adopt(struct tcp *tcp, int fd, const union net_address *remote) {
    static const struct transport transport = {{send_packet, BURST}, .progressed = choose_events};
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        close(fd);
        return;
    }
    connection->tcp = tcp;
    connection->remote = *remote;
    connection->next = tcp->connections;
    tcp->connections = connection;

    socklen_t size = sizeof connection->local;
    (void)getsockname(fd, &connection->local.any, &size);
    net_unmap(&connection->local);
    configure(fd);
    char name[NET_TEXT_SIZE];
    sd_event *loop = core_loop(control_core(tcp->context.control));
    connection->peer = peer_new(tcp->context, &transport, connection, net_format(remote, name));
    connection->source = loop_watch(loop, fd, on_ready, connection);
    if (!connection->peer || !connection->source ||
        !timer_open(&connection->stall, loop, on_stalled, connection))
        close_connection(connection);
}

int tcp_connection_count(const struct tcp *tcp) {
    int count = 0;
    for (const struct connection *each = tcp->connections; each; each = each->next)
        count++;
    return count;
}

static bool has_room(struct tcp *tcp, const union net_address *remote) {
    if (tcp_connection_count(tcp) < MAX_CONNECTIONS)
        return true;
    char name[NET_TEXT_SIZE];
    if (gate_may_log(tcp->context.gate))
        log_line(LOG_WARNING, "OSC: refused %s: there are already %d connections, the limit",
                 net_format(remote, name), MAX_CONNECTIONS);
    return false;
}

static int on_incoming(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct tcp *tcp = user;
    union net_address remote = {0};
    socklen_t size = sizeof remote;
    const int client = accept4(fd, &remote.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client < 0) {
        /* The listener stays readable, so without a pause the loop would spin. */
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)
            listener_pause(tcp->listener);
        return 0;
    }
    net_unmap(&remote);
    if (gate_admits(tcp->context.gate, &remote) && has_room(tcp, &remote))
        adopt(tcp, client, &remote);
    else
        close(client);
    return 0;
}

/* Life */

static void hang_up(struct connection *connection) {
    write_output(connection, sd_event_source_get_io_fd(connection->source));
    close_connection(connection);
}

void tcp_prune(struct tcp *tcp) {
    for (struct connection *each = tcp->connections, *next = NULL; each; each = next) {
        next = each->next;
        if (!gate_still_serves(tcp->context.gate, &each->remote, &each->local))
            hang_up(each);
    }
}

struct tcp *tcp_new(struct peer_context context) {
    struct tcp *tcp = malloc(sizeof *tcp);
    if (!tcp)
        return NULL;
    *tcp = (struct tcp){context,
                        listener_new(control_core(context.control), SOCK_STREAM, on_incoming, tcp)};
    if (tcp->listener)
        return tcp;
    free(tcp);
    return NULL;
}

void tcp_free(struct tcp *tcp) {
    if (!tcp)
        return;
    for (struct connection *each = tcp->connections, *next = NULL; each; each = next) {
        next = each->next;
        hang_up(each);
    }
    listener_free(tcp->listener);
    free(tcp);
}

struct listener *tcp_listener(const struct tcp *tcp) {
    return tcp->listener;
}
