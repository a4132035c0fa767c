/* A packet is handled in two passes. The first checks every message and changes nothing; the second
 * runs only if the first found no fault. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "daemon/osc/agenda.h"
#include "daemon/osc/chatter.h"
#include "daemon/osc/server.h"

#define MAX_AHEAD (60 * SECOND)
#define CLOCK_TOLERANCE (MILLISECOND / 100)
enum { CLOCK_TRIES = 8 };

/* One packet may hold up the loop only so long. The unit is about one character matched. */
enum { MAX_WORK = 1 << 26, WORK_PER_MATCH = 64, WORK_PER_COMMAND = MAX_WORK / 64 };

/* A command, or else the next `change_count` of the packet's changes. */
struct step {
    struct action action;
    int change_count;
};

struct dispatch {
    struct osc_peer *peer;
    struct arena arena;
    struct step *steps;
    int step_count;
    struct changes changes;
    int64_t work;
    int scheduled;
    const char *culprit; /* the address that the fault belongs to */

    uint64_t now; /* 0 until a time tag needs the clocks */
    struct timespec wall_clock;
};

/* Reads both clocks as at one instant: being preempted in between would shift the time tag. */
static void read_clocks(struct dispatch *dispatch) {
    for (int i = 0; i < CLOCK_TRIES; i++) {
        dispatch->now = clock_now();
        clock_gettime(CLOCK_REALTIME, &dispatch->wall_clock);
        if (clock_now() - dispatch->now < CLOCK_TOLERANCE)
            return;
    }
}

static const char *check_time(struct dispatch *dispatch, uint64_t time_tag, uint64_t *when) {
    if (time_tag <= 1)
        return NULL;
    if (!dispatch->now)
        read_clocks(dispatch);
    const uint64_t ahead = packet_time_ahead(time_tag, dispatch->wall_clock);
    if (ahead > MAX_AHEAD)
        return "the time tag is more than 60 s ahead; check both clocks";
    *when = ahead ? dispatch->now + ahead : 0;
    return NULL;
}

static const char *charge(struct dispatch *dispatch, int64_t work) {
    dispatch->work += work;
    return dispatch->work > MAX_WORK
               ? "the packet holds too many patterns or commands; send them in smaller bundles"
               : NULL;
}

static const char *charge_search(struct dispatch *dispatch, const char *pattern) {
    const struct catalog *catalog = &dispatch->peer->osc->catalog;
    const int64_t length = (int64_t)strnlen(pattern, OSC_MAX_ADDRESS);
    return charge(dispatch, (catalog->count - catalog->first_norm) * (WORK_PER_MATCH + length));
}

static struct step *add_step(struct dispatch *dispatch) {
    dispatch->steps = arena_grow(&dispatch->arena, dispatch->steps, (size_t)dispatch->step_count,
                                 sizeof *dispatch->steps);
    struct step *step = &dispatch->steps[dispatch->step_count++];
    *step = (struct step){0};
    return step;
}

static const char *check_changes(struct dispatch *dispatch, const struct message *message,
                                 uint64_t when) {
    const struct core *core = dispatch->peer->osc->core;
    if (message->count == 0)
        return route_unknown;
    if (message_is_release(message) && strcmp(message->address, "/sweepd/tempo") == 0)
        return NULL;
    const int before = dispatch->changes.count;
    const char *fault = route_changes(core_tree(core), core_plan(core), message->address,
                                      message->arguments, message->count, &dispatch->changes);
    if (fault)
        return fault;
    struct step *step = dispatch->step_count ? &dispatch->steps[dispatch->step_count - 1] : NULL;
    if (!step || step->action.command || step->action.when != when)
        step = add_step(dispatch);
    step->action.when = when;
    step->change_count += dispatch->changes.count - before;
    dispatch->scheduled += when ? dispatch->changes.count - before : 0;
    return NULL;
}

static const char *check_action(struct dispatch *dispatch, const struct message *message,
                                uint64_t when) {
    struct action action;
    const char *fault = action_check(dispatch->peer, message, &action);
    if (fault || !action.command)
        return fault;
    action.when = when;
    if (action.text)
        action.text = arena_printf(&dispatch->arena, "%s", action.text);
    add_step(dispatch)->action = action;
    dispatch->scheduled += when != 0;
    if (action.text && (action.command->traits & SEARCHES))
        return charge_search(dispatch, action.text);
    return charge(dispatch, action.command->traits & (COSTLY | LAST) ? WORK_PER_COMMAND : 0);
}

static const char *check_message(void *user, const struct message *message) {
    struct dispatch *dispatch = user;
    uint64_t when = 0;
    const char *fault = check_time(dispatch, message->time_tag, &when);
    if (!fault && pattern_has_wildcards(message->address))
        fault = charge_search(dispatch, message->address);
    if (!fault)
        fault = check_changes(dispatch, message, when);
    if (fault == route_unknown)
        fault = check_action(dispatch, message, when);
    if (fault == route_unknown && is_chatter(core_plan(dispatch->peer->osc->core), message))
        fault = NULL;
    if (fault)
        dispatch->culprit = message->address;
    return fault;
}

static const char too_many_scheduled[] = "more than 16384 messages would be waiting for their time";

static const char *check_room(const struct dispatch *dispatch) {
    const struct osc *osc = dispatch->peer->osc;
    if (dispatch->scheduled == 0)
        return NULL;
    const int room = OSC_MAX_SCHEDULED - agenda_count(osc->agenda);
    return dispatch->scheduled > room ? too_many_scheduled : NULL;
}

static void apply_changes(struct osc_peer *peer, const struct change *changes, int count,
                          uint64_t when) {
    struct tree *tree = core_tree(peer->osc->core);
    if (when && !tree_schedule(tree, changes, count, when, peer->ticket))
        peer_refuse(peer, changes[0].parameter->address, too_many_scheduled);
    for (int i = 0; !when && i < count; i++)
        tree_set(tree, changes[i].parameter, changes[i].value, changes[i].glide_ms, peer);
}

static void apply(const struct dispatch *dispatch) {
    struct osc_peer *peer = dispatch->peer;
    struct osc *osc = peer->osc;
    const struct action *last = NULL;
    int done = 0;
    tree_begin(core_tree(osc->core));
    for (int i = 0; i < dispatch->step_count; i++) {
        const struct step *step = &dispatch->steps[i];
        const struct osc_command *command = step->action.command;
        if (!command)
            apply_changes(peer, dispatch->changes.items + done, step->change_count,
                          step->action.when);
        else if (step->action.when && !(command->traits & ON_FRAME))
            agenda_add(osc->agenda, peer, &step->action);
        else if (command->traits & LAST)
            last = &step->action;
        else
            action_run(osc, peer, &step->action);
        done += step->change_count;
    }
    tree_commit(core_tree(osc->core));
    if (last)
        action_run(osc, peer, last);
    feedback_answer(peer);
}

/* The search for the nearest address is made only for an error that will be sent. */
static void refuse(const struct dispatch *dispatch, const char *fault) {
    struct osc_peer *peer = dispatch->peer;
    if (!peer_may_complain(peer))
        return;
    if (fault == route_unknown)
        fault = route_explain_unknown(core_tree(peer->osc->core), dispatch->culprit);
    peer_log_error(peer, dispatch->culprit, fault);
    peer_send_error(peer, dispatch->culprit, fault);
}

void osc_peer_receive(struct osc_peer *peer, const void *packet, size_t size) {
    struct dispatch dispatch = {.peer = peer, .culprit = ""};
    const char *fault = packet_walk(packet, size, check_message, &dispatch);
    if (!fault)
        fault = check_room(&dispatch);
    if (fault)
        refuse(&dispatch, fault);
    else
        apply(&dispatch);
    free(dispatch.changes.items);
    arena_free(&dispatch.arena);
}
