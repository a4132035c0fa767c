#include "daemon/osc/send_to.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/osc/resolver.h"
#include "daemon/osc/server.h"
#include "daemon/osc/udp.h"

#define RETRY (10 * SECOND)
#define PROBLEM "osc.send_to: nothing is sent to %s (%s): check it; sweepd keeps trying"

struct destination {
    struct osc *osc;
    struct destination *next;
    struct osc_peer *peer; /* NULL until the address is known; two names may share one */
    sd_event_source *lookup;
    struct timer retry;
    const char *error;
    int port;
    char host[];
};

static void release_peer(struct destination *destination) {
    struct osc_peer *peer = destination->peer;
    destination->peer = NULL;
    for (const struct destination *other = destination->osc->destinations; other;
         other = other->next)
        if (other->peer == peer)
            return;
    if (peer)
        feedback_unsubscribe(peer);
}

static void fail(struct destination *destination, const char *error) {
    if (destination->peer)
        return; /* the old address is better than none */
    if (!destination->error)
        log_line(LOG_WARNING, PROBLEM, destination->host, error);
    destination->error = error;
    timer_by(&destination->retry, clock_now() + RETRY);
}

static void use_address(struct destination *destination, union net_address address) {
    net_unmap(&address);
    struct osc_peer *peer = udp_peer_at(destination->osc, &address);
    if (peer && peer == destination->peer)
        return;
    release_peer(destination);
    const char *error = peer ? feedback_subscribe(peer, BY_SEND_TO) : "out of memory";
    if (error) {
        fail(destination, error);
        return;
    }
    destination->peer = peer;
    destination->error = NULL;
}

static int on_resolved(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct destination *destination = user;
    struct resolved resolved;
    if (recv(fd, &resolved, sizeof resolved, 0) != sizeof resolved)
        resolved = (struct resolved){.error = EAI_FAIL};
    destination->lookup = sd_event_source_disable_unref(destination->lookup);
    if (resolved.error)
        fail(destination, gai_strerror(resolved.error));
    else
        use_address(destination, resolved.address);
    return 0;
}

static void look_up(void *user) {
    struct destination *destination = user;
    union net_address address;
    if (net_parse(destination->host, destination->port, &address)) {
        use_address(destination, address);
        return;
    }
    if (destination->lookup)
        return;
    const int fd = resolver_start(destination->host, destination->port);
    if (fd >= 0)
        destination->lookup =
            loop_watch(core_loop(destination->osc->core), fd, on_resolved, destination);
    if (!destination->lookup)
        fail(destination, "the look-up could not start");
}

static bool is_for(const struct destination *destination, const struct endpoint *endpoint) {
    return destination->port == endpoint->port && strcmp(destination->host, endpoint->host) == 0;
}

static void add(struct osc *osc, const struct endpoint *endpoint) {
    for (const struct destination *known = osc->destinations; known; known = known->next)
        if (is_for(known, endpoint))
            return;
    const size_t host_size = strlen(endpoint->host) + 1;
    struct destination *destination = calloc(1, sizeof *destination + host_size);
    if (!destination ||
        !timer_open(&destination->retry, core_loop(osc->core), look_up, destination)) {
        log_line(LOG_ERR, "osc.send_to: out of memory");
        free(destination);
        return;
    }
    destination->osc = osc;
    destination->port = endpoint->port;
    memcpy(destination->host, endpoint->host, host_size);
    destination->next = osc->destinations;
    osc->destinations = destination;
    look_up(destination);
}

static void drop(struct destination **link) {
    struct destination *destination = *link;
    *link = destination->next;
    release_peer(destination);
    sd_event_source_disable_unref(destination->lookup);
    timer_close(&destination->retry);
    free(destination);
}

void send_to_follow(struct osc *osc) {
    const struct plan *plan = core_plan(osc->core);
    for (struct destination **link = &osc->destinations; *link;) {
        bool wanted = false;
        for (int i = 0; i < plan->osc.send_to_count; i++)
            wanted |= is_for(*link, &plan->osc.send_to[i]);
        if (wanted)
            link = &(*link)->next;
        else
            drop(link);
    }
    for (int i = 0; i < plan->osc.send_to_count; i++)
        add(osc, &plan->osc.send_to[i]);
}

void send_to_stop(struct osc *osc) {
    while (osc->destinations)
        drop(&osc->destinations);
}

void send_to_look_again(struct osc *osc, const struct osc_peer *peer) {
    for (struct destination *known = osc->destinations; known; known = known->next)
        if (known->peer == peer)
            timer_by(&known->retry, clock_now());
}

void send_to_add_problems(const struct osc *osc, json_t *problems) {
    for (const struct destination *known = osc->destinations; known; known = known->next)
        if (known->error)
            json_array_append_new(problems, json_sprintf(PROBLEM, known->host, known->error));
}
