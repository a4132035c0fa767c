#include "daemon/osc/feedback.h"

#include "daemon/base/log.h"
#include "daemon/osc/server.h"

#define ROUND (33 * MILLISECOND) /* between two updates of one address */
#define STEP (5 * MILLISECOND)   /* between two bursts, for the receiver to empty its socket */
#define METERS_MOVING (50 * MILLISECOND)
#define METERS_STILL (200 * MILLISECOND)

const char feedback_full[] = "there are already 64 subscribers, which is the limit";

static bool wants(const struct osc_peer *peer, int slot) {
    return peer->subscription != NOT_SUBSCRIBED || slot_set_has(&peer->listened, slot);
}

/* Sending */

/* Sends from the set's cursor to its end. False if the budget or the transport stopped it. */
static bool send_set(struct osc_peer *peer, struct slot_set *set, int *budget) {
    for (int slot = slot_set_next(set); slot >= 0; slot = slot_set_next(set)) {
        if (*budget == 0)
            return false;
        const char *address = NULL;
        lo_message message =
            catalog_read(&peer->osc->catalog, slot, peer->foreign_send != NULL, &address);
        if (!peer_send(peer, address, message, true)) {
            *budget = 0;
            return false;
        }
        --*budget;
        slot_set_remove(set, slot);
        set->cursor = slot + 1;
    }
    return true;
}

static void send_answers(struct osc_peer *peer, int *budget) {
    send_set(peer, &peer->answers, budget);
    if (!peer->owed_sync || peer->answers.size > 0)
        return;
    lo_message message = lo_message_new();
    if (message)
        lo_message_add_int32(message, peer->sync_id);
    peer_send(peer, "/sweepd/synced", message, false);
    peer->owed_sync = false;
}

static void send_owed(struct osc_peer *peer, uint64_t now) {
    const int burst = peer->transport->burst;
    int budget = burst;
    if (peer->changes.size > 0 && now >= peer->next_round) {
        /* A quarter is kept back, so that constant changes cannot starve the rest. */
        budget -= burst / 4;
        if (send_set(peer, &peer->changes, &budget))
            peer->next_round = now + ROUND;
        budget += burst / 4;
    }
    send_answers(peer, &budget);
    send_set(peer, &peer->state, &budget);
}

static void on_feedback_due(void *user) {
    struct osc *osc = user;
    const uint64_t now = clock_now();
    for (struct osc_peer *peer = osc->peers; peer; peer = peer->next) {
        if (now >= peer->quiet_until)
            send_owed(peer, now);
    }
    osc->next_step = clock_now() + STEP;
    for (struct osc_peer *peer = osc->peers; peer; peer = peer->next)
        feedback_wake(peer);
}

static uint64_t later_of(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

void feedback_wake(struct osc_peer *peer) {
    const uint64_t soonest = later_of(peer->osc->next_step, peer->quiet_until);
    if (peer->answers.size > 0 || peer->state.size > 0)
        timer_by(&peer->osc->feedback_timer, soonest);
    else if (peer->changes.size > 0)
        timer_by(&peer->osc->feedback_timer, later_of(soonest, peer->next_round));
}

void feedback_owe_answer(void *peer, int slot) {
    struct osc_peer *asker = peer;
    slot_set_add(&asker->answers, slot, asker->osc->catalog.count);
}

void feedback_answer(struct osc_peer *peer) {
    if (peer->answers.size == 0 && !peer->owed_sync)
        return;
    int budget = peer->transport->burst;
    send_answers(peer, &budget);
    if (peer->answers.size > 0)
        peer->osc->next_step = later_of(peer->osc->next_step, clock_now() + STEP);
    feedback_wake(peer);
}

/* Changes */

static void owe_change(struct osc_peer *peer, int slot) {
    if (!wants(peer, slot))
        return;
    slot_set_add(&peer->changes, slot, peer->osc->catalog.count);
    feedback_wake(peer);
}

/* What the mover was still owed of this value would now be an echo of its own. */
static void cancel_change(struct osc_peer *peer, int slot) {
    slot_set_remove(&peer->changes, slot);
    slot_set_remove(&peer->state, slot);
}

void feedback_changed(void *osc, const struct parameter *parameter, const void *origin) {
    const struct osc *server = osc;
    const struct catalog *catalog = &server->catalog;
    for (struct osc_peer *peer = server->peers; peer; peer = peer->next) {
        if (peer->subscription == NOT_SUBSCRIBED && peer->listened.size == 0)
            continue;
        const bool own = origin == peer->mover || origin == peer->mover->ticket;
        void (*note)(struct osc_peer *, int) = own ? cancel_change : owe_change;
        note(peer, parameter->index);
        note(peer, catalog->first_norm + parameter->index);
        for (const struct mapped_use *use = catalog->mapped[parameter->index]; use; use = use->next)
            if (!own || use->alone)
                note(peer, use->slot);
    }
}

/* Meters */

static bool anyone_wants(const struct osc *osc, int slot) {
    for (const struct osc_peer *peer = osc->peers; peer; peer = peer->next)
        if (wants(peer, slot))
            return true;
    return false;
}

/* The audio thread wakes nobody, so meters are polled: only while a wanted one's chain runs. */
static void on_meters_due(void *user) {
    struct osc *osc = user;
    struct catalog *catalog = &osc->catalog;
    bool running = false;
    bool moved = false;
    for (int slot = catalog->first_meter; slot < catalog->count; slot++) {
        if (!anyone_wants(osc, slot))
            continue;
        const struct meter meter = catalog_meter(catalog, slot);
        float *last = &catalog->meters[slot - catalog->first_meter];
        running |= meter.running;
        if (meter.level == *last)
            continue;
        *last = meter.level;
        moved = true;
        for (struct osc_peer *peer = osc->peers; peer; peer = peer->next)
            owe_change(peer, slot);
    }
    if (running)
        timer_by(&osc->meter_timer, clock_now() + (moved ? METERS_MOVING : METERS_STILL));
}

void feedback_running_changed(void *osc) {
    timer_by(&((struct osc *)osc)->meter_timer, clock_now());
}

/* Subscribers and listeners */

void feedback_owe_state(struct osc_peer *peer) {
    const int count = peer->osc->catalog.count;
    if (peer->subscription == NOT_SUBSCRIBED && peer->listened.size == 0)
        return;
    for (int slot = 0; slot < count; slot++)
        if (wants(peer, slot))
            slot_set_add(&peer->state, slot, count);
    feedback_wake(peer);
    feedback_running_changed(peer->osc);
}

int feedback_subscribers(const struct osc *osc) {
    int count = 0;
    for (const struct osc_peer *peer = osc->peers; peer; peer = peer->next)
        count += peer->subscription != NOT_SUBSCRIBED;
    return count;
}

const char *feedback_subscribe(struct osc_peer *peer, enum subscription subscription) {
    if (peer->subscription == NOT_SUBSCRIBED) {
        if (feedback_subscribers(peer->osc) >= OSC_MAX_SUBSCRIBERS)
            return feedback_full;
        log_line(LOG_DEBUG, "OSC: %s subscribed", peer->name);
    }
    if (peer->subscription != BY_SEND_TO)
        peer->subscription = subscription;
    peer->opted_out = false;
    feedback_owe_state(peer);
    return NULL;
}

void feedback_unsubscribe(struct osc_peer *peer) {
    peer->subscription = NOT_SUBSCRIBED;
    slot_set_clear(&peer->changes);
    slot_set_clear(&peer->state);
}

static void add_listened(void *user, int slot) {
    struct osc_peer *peer = user;
    slot_set_add(&peer->listened, slot, peer->osc->catalog.count);
}

static void remove_listened(void *user, int slot) {
    struct osc_peer *peer = user;
    slot_set_remove(&peer->listened, slot);
    if (!wants(peer, slot))
        cancel_change(peer, slot);
}

bool osc_peer_listen(struct osc_peer *peer, const char *address, bool listen) {
    const struct catalog *catalog = &peer->osc->catalog;
    if (pattern_has_wildcards(address))
        return false;
    if (!listen) {
        json_object_del(peer->listens, address);
        return catalog_each(catalog, address, remove_listened, peer) > 0;
    }
    if (!catalog_each(catalog, address, add_listened, peer))
        return false;
    if (!peer->listens)
        peer->listens = json_object();
    json_object_set_new_nocheck(peer->listens, address, json_null());
    feedback_running_changed(peer->osc);
    return true;
}

void feedback_forget(struct osc_peer *peer) {
    slot_set_clear(&peer->listened);
    slot_set_clear(&peer->changes);
    slot_set_clear(&peer->answers);
    slot_set_clear(&peer->state);
}

void feedback_rebuilt(struct osc *osc) {
    catalog_build(&osc->catalog, osc->core);
    for (struct osc_peer *peer = osc->peers; peer; peer = peer->next) {
        if (peer->answers.size > 0)
            peer_send_error(peer, "/sweepd/get", "a reload cut the answer short; ask again");
        feedback_forget(peer);
        const char *address = NULL;
        json_t *unused = NULL;
        json_object_foreach (peer->listens, address, unused) {
            catalog_each(&osc->catalog, address, add_listened, peer);
        }
        feedback_owe_state(peer);
        feedback_answer(peer);
    }
}

bool feedback_start(struct osc *osc) {
    sd_event *loop = core_loop(osc->core);
    catalog_build(&osc->catalog, osc->core);
    return timer_open(&osc->feedback_timer, loop, on_feedback_due, osc) &&
           timer_open(&osc->meter_timer, loop, on_meters_due, osc);
}

void feedback_stop(struct osc *osc) {
    timer_close(&osc->feedback_timer);
    timer_close(&osc->meter_timer);
    catalog_free(&osc->catalog);
}
