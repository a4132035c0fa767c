/* The server's life: its two listeners, what it does on a reload, and its part of the status. */
#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/osc/agenda.h"
#include "daemon/osc/datagram.h"
#include "daemon/osc/instance_file.h"
#include "daemon/osc/send_to.h"
#include "daemon/osc/server.h"
#include "daemon/osc/tcp.h"
#include "daemon/osc/udp.h"

#define RETRY SECOND
#define LOG_INTERVAL (10 * SECOND)
enum { LOG_BURST = 10, PROBLEM_SIZE = 320 };

bool osc_may_log(struct osc *osc) {
    return allowance_take(&osc->log_lines, LOG_BURST, LOG_INTERVAL);
}

/* Who is served */

bool osc_admits(struct osc *osc, const union net_address *sender) {
    if (net_allows(core_plan(osc->core), &sender->any))
        return true;
    char name[NET_TEXT_SIZE];
    if ((!osc->strangers || !net_same_host(&sender->any, &osc->last_stranger.any)) &&
        osc_may_log(osc))
        log_line(LOG_NOTICE, "OSC: ignoring %s, which is outside network.allow",
                 net_format(sender, name));
    osc->last_stranger = *sender;
    osc->strangers++;
    return false;
}

bool osc_still_serves(const struct osc *osc, const union net_address *client,
                      const union net_address *local) {
    const struct plan *plan = core_plan(osc->core);
    union net_address listen;
    if (!net_allows(plan, &client->any) || !net_parse(plan->network.listen, 0, &listen))
        return false;
    if (net_is_wildcard(&listen))
        return listen.any.sa_family == AF_INET6 || client->any.sa_family == AF_INET;
    return net_same_host(&listen.any, &local->any);
}

/* Listeners */

static const char *protocol_of(const struct listener *listener) {
    return listener->type == SOCK_DGRAM ? "UDP" : "TCP";
}

static void explain(const struct osc *osc, const struct listener *listener,
                    char text[PROBLEM_SIZE]) {
    const struct plan *plan = core_plan(osc->core);
    char service[sizeof "UDP osc"];
    (void)snprintf(service, sizeof service, "%s osc", protocol_of(listener));
    net_explain(text, PROBLEM_SIZE, service, plan->network.listen, plan->osc.port, listener->error);
}

/* At once, although the source may be in its own callback and live a little longer. */
static void close_listener(struct listener *listener) {
    if (!listener->source)
        return;
    const int fd = sd_event_source_get_io_fd(listener->source);
    sd_event_source_set_io_fd_own(listener->source, false);
    listener->source = sd_event_source_disable_unref(listener->source);
    close(fd);
}

static int open_listener(struct osc *osc, struct listener *listener,
                         const union net_address *wanted) {
    const struct plan *plan = core_plan(osc->core);
    /* An old port serves until the new one opens. An old address does not: it may overlap the new
     * one, or be what the user wants shut. */
    if (!net_same_host(&listener->wanted.any, &wanted->any))
        close_listener(listener);
    const int fd = net_listen(plan->network.listen, plan->osc.port, listener->type);
    if (fd < 0)
        return fd;
    close_listener(listener);
    listener->wanted = *wanted;
    socklen_t size = sizeof listener->local;
    (void)getsockname(fd, &listener->local.any, &size);
    const bool udp = listener->type == SOCK_DGRAM;
    if (udp)
        datagram_configure(fd);
    listener->source =
        loop_watch(core_loop(osc->core), fd, udp ? udp_on_readable : tcp_on_incoming, osc);
    return listener->source ? 0 : -ENOMEM;
}

/* True if it opened anew. */
static bool follow_listener(struct osc *osc, struct listener *listener, bool new_plan) {
    const struct plan *plan = core_plan(osc->core);
    union net_address wanted = {0};
    const bool known = net_parse(plan->network.listen, plan->osc.port, &wanted);
    if (known && listener->source && net_equal(&listener->wanted, &wanted)) {
        sd_event_source_set_enabled(listener->source, SD_EVENT_ON);
        listener->error = 0;
        return false;
    }
    const int before = listener->error;
    listener->error = open_listener(osc, listener, &wanted);
    if (!listener->error)
        return true;
    if (new_plan || listener->error != before) {
        char text[PROBLEM_SIZE];
        explain(osc, listener, text);
        log_line(LOG_ERR, "%s. Audio goes on, and sweepd keeps trying", text);
    }
    timer_by(&osc->retry_timer, clock_now() + RETRY);
    return false;
}

static void follow_listeners(struct osc *osc, bool new_plan) {
    const struct plan *plan = core_plan(osc->core);
    const bool udp = follow_listener(osc, &osc->udp, new_plan);
    const bool tcp = follow_listener(osc, &osc->tcp, new_plan);
    if (tcp)
        osc->beacon = beacon_raise(osc->beacon, plan->network.listen, plan->osc.port, plan->path);
    char name[NET_TEXT_SIZE];
    const struct listener *opened = udp ? &osc->udp : &osc->tcp;
    if (udp || tcp)
        log_line(LOG_INFO, "OSC on %s (%s)", net_format(&opened->local, name),
                 udp && tcp ? "UDP and TCP" : protocol_of(opened));
}

static void on_retry(void *user) {
    follow_listeners(user, false);
}

/* Reloads */

static int on_prune(sd_event_source *source, void *user) {
    (void)source;
    send_to_follow(user);
    udp_prune(user);
    tcp_prune(user);
    return 0;
}

/* A peer may have asked for this reload and still be in use, so peers are pruned afterwards. */
static void on_rebuilt(void *user) {
    struct osc *osc = user;
    osc->strangers = 0;
    follow_listeners(osc, true);
    feedback_rebuilt(osc);
    sd_event_source_set_enabled(osc->prune, SD_EVENT_ONESHOT);
}

/* Status */

static json_t *describe(const struct osc *osc, const struct listener *listener, json_t *problems) {
    if (listener->error) {
        char text[PROBLEM_SIZE];
        explain(osc, listener, text);
        json_array_append_new(problems, json_sprintf("%s.", text));
    }
    char name[NET_TEXT_SIZE];
    return listener->source ? json_string(net_format(&listener->local, name)) : json_null();
}

static void on_status(void *user, json_t *status) {
    const struct osc *osc = user;
    const struct plan *plan = core_plan(osc->core);
    json_t *problems = json_object_get(status, "problems");
    json_t *subscribers = json_array();
    for (const struct osc_peer *peer = osc->peers; peer; peer = peer->next)
        if (peer->subscription != NOT_SUBSCRIBED)
            json_array_append_new(subscribers, json_string(peer->name));
    json_t *udp = describe(osc, &osc->udp, problems);
    json_t *tcp = describe(osc, &osc->tcp, problems);
    char name[NET_TEXT_SIZE];
    json_object_set_new(status, "osc",
                        json_pack("{ss si so so so si sI ss?}", "listen", plan->network.listen,
                                  "port", plan->osc.port, "udp", udp, "tcp", tcp, "subscribers",
                                  subscribers, "connections", tcp_connection_count(osc), "ignored",
                                  (json_int_t)osc->strangers, "last_ignored",
                                  osc->strangers ? net_format(&osc->last_stranger, name) : NULL));
    send_to_add_problems(osc, problems);
}

/* Start and stop */

static bool open_sources(struct osc *osc) {
    sd_event *loop = core_loop(osc->core);
    osc->agenda = agenda_new(osc);
    /* Pruning comes before any more traffic with a peer that is no longer allowed. */
    return osc->agenda && feedback_start(osc) &&
           timer_open(&osc->retry_timer, loop, on_retry, osc) &&
           sd_event_add_defer(loop, &osc->prune, on_prune, osc) >= 0 &&
           sd_event_source_set_priority(osc->prune, SD_EVENT_PRIORITY_IMPORTANT) >= 0;
}

static void free_server(struct osc *osc) {
    send_to_stop(osc);
    udp_stop(osc);
    tcp_stop(osc);
    beacon_lower(osc->beacon);
    close_listener(&osc->udp);
    close_listener(&osc->tcp);
    timer_close(&osc->retry_timer);
    sd_event_source_disable_unref(osc->prune);
    agenda_free(osc->agenda);
    feedback_stop(osc);
    free(osc);
}

struct osc *osc_start(struct core *core) {
    struct osc *osc = calloc(1, sizeof *osc);
    if (osc)
        osc->core = core;
    if (!osc || !open_sources(osc)) {
        log_line(LOG_ERR, "OSC cannot start: out of memory or file descriptors");
        if (osc)
            free_server(osc);
        return NULL;
    }
    osc->udp.type = SOCK_DGRAM;
    osc->tcp.type = SOCK_STREAM;
    follow_listeners(osc, true);
    osc->tree_listener =
        (struct tree_listener){.changed = feedback_changed, .rebuilt = on_rebuilt, .user = osc};
    osc->hook = (struct core_hook){
        .running_changed = feedback_running_changed, .status = on_status, .user = osc};
    tree_listen(core_tree(core), &osc->tree_listener);
    core_attach(core, &osc->hook);
    return osc;
}

void osc_stop(struct osc *osc) {
    if (!osc)
        return;
    core_detach(osc->core, &osc->hook);
    tree_unlisten(core_tree(osc->core), &osc->tree_listener);
    free_server(osc);
}
