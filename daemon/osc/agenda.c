#include "daemon/osc/agenda.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "daemon/osc/server.h"

enum { RUNS_PER_TURN = 16 }; /* then the loop gets a turn */

struct item {
    TAILQ_ENTRY(item) link;
    struct action action;
    const void *ticket;
    char text[];
};

struct agenda {
    struct osc *osc;
    struct timer timer;
    TAILQ_HEAD(items, item) items; /* by time, then by arrival */
    int count;
};

static struct osc_peer *holder_of(const struct osc *osc, const void *ticket) {
    struct osc_peer *peer = osc->peers;
    while (peer && peer->ticket != ticket)
        peer = peer->next;
    return peer;
}

static void on_due(void *user) {
    struct agenda *agenda = user;
    const uint64_t now = clock_now();
    struct item *item = TAILQ_FIRST(&agenda->items);
    for (int runs = 0; item && item->action.when <= now && runs < RUNS_PER_TURN; runs++) {
        struct item *next = TAILQ_NEXT(item, link);
        TAILQ_REMOVE(&agenda->items, item, link);
        agenda->count--;
        struct osc_peer *peer = holder_of(agenda->osc, item->ticket);
        action_run(agenda->osc, peer, &item->action);
        if (peer)
            feedback_answer(peer);
        free(item);
        item = next;
    }
    if (item)
        timer_by(&agenda->timer, item->action.when);
}

struct agenda *agenda_new(struct osc *osc) {
    struct agenda *agenda = calloc(1, sizeof *agenda);
    if (!agenda || !timer_open(&agenda->timer, core_loop(osc->core), on_due, agenda)) {
        free(agenda);
        return NULL;
    }
    agenda->osc = osc;
    TAILQ_INIT(&agenda->items);
    return agenda;
}

void agenda_free(struct agenda *agenda) {
    if (!agenda)
        return;
    for (struct item *item = TAILQ_FIRST(&agenda->items), *next = NULL; item; item = next) {
        next = TAILQ_NEXT(item, link);
        free(item);
    }
    timer_close(&agenda->timer);
    free(agenda);
}

int agenda_count(const struct agenda *agenda) {
    return agenda->count;
}

void agenda_add(struct agenda *agenda, struct osc_peer *peer, const struct action *action) {
    const size_t text_size = action->text ? strlen(action->text) + 1 : 0;
    struct item *item = malloc(sizeof *item + text_size);
    if (!item) {
        peer_refuse(peer, action->command->address, "out of memory");
        return;
    }
    item->action = *action;
    item->ticket = peer->ticket;
    if (action->text)
        item->action.text = memcpy(item->text, action->text, text_size);

    struct item *before = TAILQ_LAST(&agenda->items, items);
    while (before && before->action.when > action->when)
        before = TAILQ_PREV(before, items, link);
    if (before)
        TAILQ_INSERT_AFTER(&agenda->items, before, item, link);
    else
        TAILQ_INSERT_HEAD(&agenda->items, item, link);
    agenda->count++;
    timer_by(&agenda->timer, action->when);
}
