#include "daemon/osc/send_to.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/base/timer.h"
#include "daemon/osc/resolver.h"

#define RETRY (10 * SECOND)
#define PROBLEM "osc.send_to: nothing is sent to %s (%s): check it; sweepd keeps trying"

struct send_to {
    const struct core *core;
    struct udp *udp;
    struct destination *destinations;
};

struct destination {
    struct send_to *send_to;
    struct destination *next;
    struct recipient *recipient; /* NULL until the address is known; two names may share one */
    sd_event_source *lookup;
    struct timer retry;
    const char *error;
    int port;
    char host[];
};

static void release_recipient(struct destination *destination) {
    struct recipient *recipient = destination->recipient;
    destination->recipient = NULL;
    for (const struct destination *other = destination->send_to->destinations; other;
         other = other->next)
        if (other->recipient == recipient)
            return;
    if (recipient)
        recipient_unsubscribe(recipient);
}

static void fail(struct destination *destination, const char *error) {
    if (destination->recipient)
        return; /* the old address is better than none */
    if (!destination->error)
        log_line(LOG_WARNING, PROBLEM, destination->host, error);
    destination->error = error;
    timer_by(&destination->retry, clock_now() + RETRY);
}

static void use_address(struct destination *destination, union net_address address) {
    net_unmap(&address);
    struct recipient *recipient = udp_recipient_at(destination->send_to->udp, &address);
    if (recipient && recipient == destination->recipient)
        return;
    release_recipient(destination);
    const char *error = recipient ? recipient_subscribe(recipient, BY_SEND_TO) : "out of memory";
    if (error) {
        fail(destination, error);
        return;
    }
    destination->recipient = recipient;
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
            loop_watch(core_loop(destination->send_to->core), fd, on_resolved, destination);
    if (!destination->lookup)
        fail(destination, "the look-up could not start");
}

static bool is_for(const struct destination *destination, const struct endpoint *endpoint) {
    return destination->port == endpoint->port && strcmp(destination->host, endpoint->host) == 0;
}

static void add(struct send_to *send_to, const struct endpoint *endpoint) {
    for (const struct destination *known = send_to->destinations; known; known = known->next)
        if (is_for(known, endpoint))
            return;
    const size_t host_size = strlen(endpoint->host) + 1;
    struct destination *destination = calloc(1, sizeof *destination + host_size);
    if (!destination ||
        !timer_open(&destination->retry, core_loop(send_to->core), look_up, destination)) {
        log_line(LOG_ERR, "osc.send_to: out of memory");
        free(destination);
        return;
    }
    destination->send_to = send_to;
    destination->port = endpoint->port;
    memcpy(destination->host, endpoint->host, host_size);
    destination->next = send_to->destinations;
    send_to->destinations = destination;
    look_up(destination);
}

static void drop(struct destination **link) {
    struct destination *destination = *link;
    *link = destination->next;
    release_recipient(destination);
    sd_event_source_disable_unref(destination->lookup);
    timer_close(&destination->retry);
    free(destination);
}

void send_to_follow_plan(struct send_to *send_to) {
    const struct plan *plan = core_plan(send_to->core);
    for (struct destination **link = &send_to->destinations; *link;) {
        bool wanted = false;
        for (int i = 0; i < plan->osc.send_to_count; i++)
            wanted |= is_for(*link, &plan->osc.send_to[i]);
        if (wanted)
            link = &(*link)->next;
        else
            drop(link);
    }
    for (int i = 0; i < plan->osc.send_to_count; i++)
        add(send_to, &plan->osc.send_to[i]);
}

struct send_to *send_to_new(const struct core *core, struct udp *udp) {
    struct send_to *send_to = malloc(sizeof *send_to);
    if (send_to)
        *send_to = (struct send_to){core, udp};
    return send_to;
}

void send_to_free(struct send_to *send_to) {
    while (send_to && send_to->destinations)
        drop(&send_to->destinations);
    free(send_to);
}

void send_to_look_again(struct send_to *send_to, const struct recipient *recipient) {
    for (struct destination *known = send_to->destinations; known; known = known->next)
        if (known->recipient == recipient)
            timer_by(&known->retry, clock_now());
}

void send_to_add_problems(const struct send_to *send_to, json_t *problems) {
    for (const struct destination *known = send_to->destinations; known; known = known->next)
        if (known->error)
            json_array_append_new(problems, json_sprintf(PROBLEM, known->host, known->error));
}
