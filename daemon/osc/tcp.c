#include "daemon/osc/tcp.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/osc/framing.h"
#include "daemon/osc/server.h"

enum {
    READ_SIZE = 4096,
    BURST = 1024,
    FEEDBACK_BACKLOG = 32 * 1024, /* past it, updates coalesce until the client has caught up */
    MAX_BACKLOG = 4 << 20,
};
#define STALL (5 * SECOND)
#define ACCEPT_PAUSE SECOND

struct connection {
    struct osc *osc;
    struct connection *next;
    struct osc_peer *peer;
    sd_event_source *source;
    struct timer stall;
    union net_address remote, local;
    unsigned char *out;
    size_t out_size, out_capacity;
    bool input_ended, output_ended;
    struct deframer deframer;
};

static void close_connection(struct connection *connection) {
    struct connection **link = &connection->osc->connections;
    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;
    osc_peer_close(connection->peer);
    timer_close(&connection->stall);
    sd_event_source_disable_unref(connection->source);
    free(connection->out);
    free(connection);
}

static void on_stalled(void *user) {
    struct connection *connection = user;
    log_line(LOG_INFO, "OSC: %s does not read what it is sent, and was dropped",
             connection->peer->name);
    close_connection(connection);
}

static void choose_events(const struct connection *connection) {
    sd_event_source_set_io_events(connection->source, (connection->input_ended ? 0 : EPOLLIN) |
                                                          (connection->out_size ? EPOLLOUT : 0));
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
            osc_peer_receive(connection->peer, deframer->packet, deframer->size);
        else if (status != FRAME_NEEDS_MORE)
            peer_refuse(connection->peer, "", deframer->fault);
        connection->input_ended = status == FRAME_FATAL;
    }
}

static int on_ready(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source;
    struct connection *connection = user;
    if (!connection->input_ended && (events & (EPOLLIN | EPOLLHUP | EPOLLERR)))
        read_input(connection, fd);
    write_output(connection, fd);
    if (connection->input_ended && connection->out_size == 0)
        feedback_answer(connection->peer);
    if (connection->input_ended && (connection->out_size == 0 || connection->output_ended))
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

static void adopt(struct osc *osc, int fd, const union net_address *remote) {
    static const struct transport transport = {send_packet, BURST};
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection) {
        close(fd);
        return;
    }
    connection->osc = osc;
    connection->remote = *remote;
    connection->next = osc->connections;
    osc->connections = connection;

    socklen_t size = sizeof connection->local;
    (void)getsockname(fd, &connection->local.any, &size);
    net_unmap(&connection->local);
    configure(fd);
    char name[NET_TEXT_SIZE];
    connection->peer = peer_new(osc, &transport, connection, net_format(remote, name));
    connection->source = loop_watch(core_loop(osc->core), fd, on_ready, connection);
    if (!connection->peer || !connection->source ||
        !timer_open(&connection->stall, core_loop(osc->core), on_stalled, connection))
        close_connection(connection);
}

int tcp_connection_count(const struct osc *osc) {
    int count = 0;
    for (const struct connection *each = osc->connections; each; each = each->next)
        count++;
    return count;
}

static bool has_room(struct osc *osc, const union net_address *remote) {
    if (tcp_connection_count(osc) < OSC_MAX_CONNECTIONS)
        return true;
    char name[NET_TEXT_SIZE];
    if (osc_may_log(osc))
        log_line(LOG_WARNING, "OSC: refused %s: there are already %d connections, the limit",
                 net_format(remote, name), OSC_MAX_CONNECTIONS);
    return false;
}

int tcp_on_incoming(sd_event_source *source, int fd, uint32_t events, void *osc) {
    (void)events;
    struct osc *server = osc;
    union net_address remote = {0};
    socklen_t size = sizeof remote;
    const int client = accept4(fd, &remote.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (client < 0) {
        /* The listener stays readable, so without a pause the loop would spin. */
        if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
            sd_event_source_set_enabled(source, SD_EVENT_OFF);
            timer_by(&server->retry_timer, clock_now() + ACCEPT_PAUSE);
        }
        return 0;
    }
    net_unmap(&remote);
    if (osc_admits(server, &remote) && has_room(server, &remote))
        adopt(server, client, &remote);
    else
        close(client);
    return 0;
}

void tcp_prune(struct osc *osc) {
    for (struct connection *each = osc->connections, *next = NULL; each; each = next) {
        next = each->next;
        if (!osc_still_serves(osc, &each->remote, &each->local))
            close_connection(each);
    }
}

void tcp_stop(struct osc *osc) {
    for (struct connection *each = osc->connections, *next = NULL; each; each = next) {
        next = each->next;
        close_connection(each);
    }
}
