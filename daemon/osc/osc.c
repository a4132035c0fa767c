#include "daemon/osc/osc.h"

#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/base/timer.h"
#include "daemon/osc/instance_file.h"
#include "daemon/osc/send_to.h"
#include "daemon/osc/tcp.h"

#define RETRY SECOND

struct osc {
    struct core *core;
    struct peer_context context;
    struct udp *udp;
    struct tcp *tcp;
    struct send_to *send_to;
    struct instance_file *instance_file;
    struct timer retry;
    sd_event_source *prune;
    struct tree_listener tree_listener;
    struct core_hook hook;
};

static void follow_listeners(struct osc *osc, bool new_plan) {
    const struct plan *plan = core_plan(osc->core);
    const enum listener_news udp = listener_follow_plan(udp_listener(osc->udp), new_plan);
    const enum listener_news tcp = listener_follow_plan(tcp_listener(osc->tcp), new_plan);
    if (udp == LISTENER_FAILED || tcp == LISTENER_FAILED)
        timer_by(&osc->retry, clock_now() + RETRY);
    if (tcp == LISTENER_OPENED)
        osc->instance_file = instance_file_write(osc->instance_file, plan->network.listen,
                                                 plan->osc.port, plan->path);
    if (udp != LISTENER_OPENED && tcp != LISTENER_OPENED)
        return;

    char name[NET_TEXT_SIZE];
    const struct listener *opened =
        udp == LISTENER_OPENED ? udp_listener(osc->udp) : tcp_listener(osc->tcp);
    log_line(LOG_INFO, "OSC on %s (%s)", net_format(listener_address(opened), name),
             udp == tcp ? "UDP and TCP" : listener_protocol(opened));
}

static void on_retry(void *user) {
    follow_listeners(user, false);
}

static void on_unreachable(void *user, const struct recipient *recipient) {
    const struct osc *osc = user;
    send_to_look_again(osc->send_to, recipient);
}

/* Reloads */

static int on_prune(sd_event_source *source, void *user) {
    (void)source;
    const struct osc *osc = user;
    send_to_follow_plan(osc->send_to);
    udp_prune(osc->udp);
    tcp_prune(osc->tcp);
    return 0;
}

/* Peers are pruned afterwards, so that one that asked for this reload still gets its answer. */
static void on_rebuilt(void *user) {
    struct osc *osc = user;
    gate_forget_strangers(osc->context.gate);
    follow_listeners(osc, true);
    sd_event_source_set_enabled(osc->prune, SD_EVENT_ONESHOT);
}

static void on_status(void *user, json_t *status) {
    const struct osc *osc = user;
    const struct plan *plan = core_plan(osc->core);
    json_t *problems = json_object_get(status, "problems");
    json_t *udp = listener_describe(udp_listener(osc->udp), problems);
    json_t *tcp = listener_describe(tcp_listener(osc->tcp), problems);
    json_t *own = json_pack("{ss si so so so si}", "listen", plan->network.listen, "port",
                            plan->osc.port, "udp", udp, "tcp", tcp, "subscribers",
                            feedback_subscriber_names(osc->context.feedback), "connections",
                            tcp_connection_count(osc->tcp));
    gate_describe_strangers(osc->context.gate, own);
    json_object_set_new(status, "osc", own);
    send_to_add_problems(osc->send_to, problems);
}

/* Life */

static bool open_parts(struct osc *osc, struct control *control) {
    osc->core = control_core(control);
    osc->context = (struct peer_context){control, feedback_new(control), gate_new(osc->core)};
    osc->udp = udp_new(osc->context, on_unreachable, osc);
    osc->tcp = tcp_new(osc->context);
    osc->send_to = send_to_new(osc->core, osc->udp);

    /* Pruning comes before any more traffic with a peer that is no longer allowed. */
    sd_event *loop = core_loop(osc->core);
    return osc->context.feedback && osc->context.gate && osc->udp && osc->tcp && osc->send_to &&
           timer_open(&osc->retry, loop, on_retry, osc) &&
           sd_event_add_defer(loop, &osc->prune, on_prune, osc) >= 0 &&
           sd_event_source_set_priority(osc->prune, SD_EVENT_PRIORITY_IMPORTANT) >= 0;
}

struct osc *osc_start(struct control *control) {
    struct osc *osc = calloc(1, sizeof *osc);
    if (!osc || !open_parts(osc, control)) {
        log_line(LOG_ERR, "OSC cannot start: out of memory or file descriptors");
        osc_stop(osc);
        return NULL;
    }
    follow_listeners(osc, true);
    osc->tree_listener = (struct tree_listener){.rebuilt = on_rebuilt, .user = osc};
    osc->hook = (struct core_hook){.status = on_status, .user = osc};
    tree_listen(core_tree(osc->core), &osc->tree_listener);
    core_attach(osc->core, &osc->hook);
    return osc;
}

void osc_stop(struct osc *osc) {
    if (!osc)
        return;
    core_detach(osc->core, &osc->hook);
    tree_unlisten(core_tree(osc->core), &osc->tree_listener);
    send_to_free(osc->send_to);
    udp_free(osc->udp);
    tcp_free(osc->tcp);
    instance_file_remove(osc->instance_file);
    timer_close(&osc->retry);
    sd_event_source_disable_unref(osc->prune);
    feedback_free(osc->context.feedback);
    free(osc->context.gate);
    free(osc);
}

struct peer_context osc_peer_context(const struct osc *osc) {
    return osc->context;
}
