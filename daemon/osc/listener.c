#include "daemon/osc/listener.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/base/timer.h"
#include "daemon/osc/datagram.h"

enum { PROBLEM_SIZE = 320 };

struct listener {
    const struct core *core;
    int type;
    sd_event_io_handler_t on_readable;
    void *user;
    sd_event_source *source;         /* it owns the socket; NULL while closed */
    union net_address wanted, local; /* as the plan had it, and as it was bound */
    int error;                       /* of the last attempt on the plan's address */
    struct timer resume;
};

static void on_resume(void *user) {
    const struct listener *listener = user;
    if (listener->source)
        sd_event_source_set_enabled(listener->source, SD_EVENT_ON);
}

void listener_pause(struct listener *listener) {
    sd_event_source_set_enabled(listener->source, SD_EVENT_OFF);
    timer_by(&listener->resume, clock_now() + SECOND);
}

struct listener *listener_new(const struct core *core, int type, sd_event_io_handler_t on_readable,
                              void *user) {
    struct listener *listener = malloc(sizeof *listener);
    if (!listener)
        return NULL;
    *listener = (struct listener){core, type, on_readable, user};
    if (timer_open(&listener->resume, core_loop(core), on_resume, listener))
        return listener;
    free(listener);
    return NULL;
}

void listener_free(struct listener *listener) {
    if (!listener)
        return;
    sd_event_source_disable_unref(listener->source);
    timer_close(&listener->resume);
    free(listener);
}

static int open_socket(struct listener *listener, const union net_address *wanted) {
    const struct plan *plan = core_plan(listener->core);
    /* An old port serves until the new one opens. An old address does not: it may overlap the new
     * one, or be what the user wants shut. */
    if (!net_same_host(&listener->wanted.any, &wanted->any))
        listener->source = sd_event_source_disable_unref(listener->source);
    const int fd = net_listen(plan->network.listen, plan->osc.port, listener->type);
    if (fd < 0)
        return fd;

    sd_event_source_disable_unref(listener->source);
    listener->wanted = *wanted;
    socklen_t size = sizeof listener->local;
    (void)getsockname(fd, &listener->local.any, &size);
    if (listener->type == SOCK_DGRAM)
        datagram_configure(fd);
    listener->source =
        loop_watch(core_loop(listener->core), fd, listener->on_readable, listener->user);
    return listener->source ? 0 : -ENOMEM;
}

static void explain(const struct listener *listener, char text[PROBLEM_SIZE]) {
    const struct plan *plan = core_plan(listener->core);
    char service[sizeof "UDP osc"];
    (void)snprintf(service, sizeof service, "%s osc", listener_protocol(listener));
    net_explain(text, PROBLEM_SIZE, service, plan->network.listen, plan->osc.port, listener->error);
}

enum listener_news listener_follow_plan(struct listener *listener, bool new_plan) {
    const struct plan *plan = core_plan(listener->core);
    union net_address wanted = {0};
    const bool known = net_parse(plan->network.listen, plan->osc.port, &wanted);
    if (known && listener->source && net_equal(&listener->wanted, &wanted)) {
        listener->error = 0;
        return LISTENER_AS_BEFORE;
    }

    const int before = listener->error;
    listener->error = open_socket(listener, &wanted);
    if (!listener->error)
        return LISTENER_OPENED;
    if (new_plan || listener->error != before) {
        char text[PROBLEM_SIZE];
        explain(listener, text);
        log_line(LOG_ERR, "%s. Audio goes on, and sweepd keeps trying", text);
    }
    return LISTENER_FAILED;
}

int listener_fd(const struct listener *listener) {
    return listener->source ? sd_event_source_get_io_fd(listener->source) : -1;
}

const union net_address *listener_address(const struct listener *listener) {
    return &listener->local;
}

const char *listener_protocol(const struct listener *listener) {
    return listener->type == SOCK_DGRAM ? "UDP" : "TCP";
}

json_t *listener_describe(const struct listener *listener, json_t *problems) {
    if (listener->error) {
        char text[PROBLEM_SIZE];
        explain(listener, text);
        json_array_append_new(problems, json_sprintf("%s.", text));
    }
    char name[NET_TEXT_SIZE];
    return listener->source ? json_string(net_format(&listener->local, name)) : json_null();
}
