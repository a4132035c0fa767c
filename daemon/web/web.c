/* The web port's listener, and what follows from a reload. The socket is sweepd's own, because
 * libwebsockets would bind every interface and knows no allow list. */
#include "daemon/web/web.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/base/timer.h"
#include "daemon/web/clients.h"
#include "daemon/web/zeroconf.h"

#define RETRY SECOND
#define MOMENT (5 * MILLISECOND)
enum { PROBLEM_SIZE = 320 };

struct web {
    struct core *core;
    struct core_hook hook;
    struct clients *clients;
    struct zeroconf *zeroconf;
    sd_event_source *listener;
    union net_address bound;
    int error; /* of the last attempt to listen */
    struct timer retry;
};

/* Connections wait in the backlog meanwhile. */
static void pause_listener(struct web *web, uint64_t time) {
    sd_event_source_set_enabled(web->listener, SD_EVENT_OFF);
    timer_by(&web->retry, clock_now() + time);
}

static int on_incoming(sd_event_source *source, int listener, uint32_t events, void *user) {
    (void)source, (void)events;
    /* A tablet that walks out of range is noticed within a minute. */
    static const struct socket_option options[] = {{IPPROTO_TCP, TCP_NODELAY, 1},
                                                   {IPPROTO_TCP, TCP_USER_TIMEOUT, 30000}};
    struct web *web = user;
    if (clients_are_leaving(web->clients)) {
        pause_listener(web, MOMENT);
        return 0;
    }
    union net_address from = {0};
    socklen_t size = sizeof from;
    const int fd = accept4(listener, &from.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOMEM)) {
        pause_listener(web, RETRY);
    } else if (fd >= 0 && !net_allows(core_plan(web->core), &from.any)) {
        close(fd);
    } else if (fd >= 0) {
        net_set_options(fd, options, COUNT_OF(options));
        clients_admit(web->clients, fd, &from);
    }
    return 0;
}

static const char *explain(const struct web *web, char text[PROBLEM_SIZE]) {
    const struct plan *plan = core_plan(web->core);
    net_explain(text, PROBLEM_SIZE, "web", plan->network.listen, plan->web.port, web->error);
    return text;
}

static void open_listener(struct web *web) {
    const struct plan *plan = core_plan(web->core);
    const int fd = net_listen(plan->network.listen, plan->web.port, SOCK_STREAM),
              before = web->error;
    char text[PROBLEM_SIZE];
    web->listener = fd < 0 ? NULL : loop_watch(core_loop(web->core), fd, on_incoming, web);
    web->error = web->listener ? 0 : fd < 0 ? fd : -ENOMEM;
    if (web->listener)
        log_line(LOG_INFO, "panel on http://%s/", net_format(&web->bound, text));
    else
        timer_by(&web->retry, clock_now() + RETRY);
    if (web->error && web->error != before)
        log_line(LOG_ERR, "%s. Audio goes on, and sweepd keeps trying", explain(web, text));
}

static void follow_plan(void *user) {
    struct web *web = user;
    const struct plan *plan = core_plan(web->core);
    union net_address wanted = {0};
    const bool enabled =
        net_parse(plan->network.listen, plan->web.port, &wanted) && plan->web.enabled;
    const bool moved = !enabled || !net_equal(&wanted, &web->bound);
    if (moved) {
        web->listener = sd_event_source_disable_unref(web->listener);
        web->error = 0;
    }
    clients_follow_plan(web->clients, moved);
    web->bound = wanted;
    if (web->listener)
        sd_event_source_set_enabled(web->listener, SD_EVENT_ON);
    else if (enabled)
        open_listener(web);

    const bool public = plan->web.zeroconf && !net_is_loopback(&wanted.any);
    web->zeroconf =
        zeroconf_follow(web->zeroconf, (struct announcement){public ? plan->osc.port : 0,
                                                             web->listener ? plan->web.port : 0,
                                                             wanted.any.sa_family == AF_INET6});
    core_status_changed(web->core);
}

static void on_reloaded(void *user) {
    struct web *web = user;
    follow_plan(web);
    clients_announce(web->clients, core_reload_errors(web->core) ? "/sweepd" : "/");
}

static void on_presets_changed(void *user) {
    const struct web *web = user;
    clients_announce(web->clients, "/sweepd/preset");
}

static void on_status(void *user, json_t *status) {
    const struct web *web = user;
    char text[PROBLEM_SIZE];
    if (web->error)
        status_add_problem(status, "%s.", explain(web, text));
    json_t *url =
        web->listener ? json_sprintf("http://%s/", net_format(&web->bound, text)) : json_null();
    json_object_set_new(status, "web",
                        json_pack("{so si ss}", "url", url, "connections",
                                  clients_count(web->clients), "zeroconf",
                                  zeroconf_state(web->zeroconf)));
}

struct web *web_start(struct peer_context context) {
    struct core *core = control_core(context.control);
    struct web *web = calloc(1, sizeof *web);
    if (web) {
        web->core = core;
        web->clients = clients_new(context);
    }
    if (!web || !web->clients || !timer_open(&web->retry, core_loop(core), follow_plan, web)) {
        log_line(LOG_ERR, "the web server cannot start: out of memory or file descriptors");
        web_stop(web);
        return NULL;
    }
    web->hook = (struct core_hook){.presets_changed = on_presets_changed,
                                   .reloaded = on_reloaded,
                                   .status = on_status,
                                   .user = web};
    core_attach(core, &web->hook);
    follow_plan(web);
    return web;
}

void web_stop(struct web *web) {
    if (!web)
        return;
    core_detach(web->core, &web->hook);
    zeroconf_follow(web->zeroconf, (struct announcement){0});
    sd_event_source_disable_unref(web->listener);
    timer_close(&web->retry);
    clients_free(web->clients);
    free(web);
}
