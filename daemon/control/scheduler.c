#include "daemon/control/scheduler.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/timer.h"
#include "daemon/store/snapshot.h"

#define SLACK (300 * MILLISECOND) /* for a loop that is busy */
enum { CALLS_PER_TURN = 16 };     /* then the loop gets one */

/* A call, a reset of the beat, or changes that land together. Their values are clamped. */
struct appointment {
    struct origin origin; /* its time is when it is due */
    scheduler_call_fn *call;
    void *user;
    scheduler_landed_fn *landed;
    bool resets_beat;
    int count;
    struct change changes[];
};

struct scheduler {
    struct tree *tree;
    const struct rack *rack;
    struct timer timer;
    int used;                                   /* of MAX_SCHEDULED */
    int count, handed;                          /* the chains have the first `handed` */
    struct appointment *waiting[MAX_SCHEDULED]; /* by time, then in the order given */
    struct arena arena;
    int *in_flight; /* for each parameter, the changes that were handed over and are not yet due */
};

static int size_of(const struct appointment *appointment) {
    const bool acts = appointment->call || appointment->landed || appointment->resets_beat;
    return appointment->count ? appointment->count : acts;
}

static uint64_t time_at(const struct scheduler *scheduler, int index) {
    return scheduler->waiting[index]->origin.time;
}

static void post(struct scheduler *scheduler, enum event_kind kind, const struct change *change,
                 uint64_t when) {
    struct event event = tree_event(scheduler->tree, kind, *change);
    event.when = when;
    tree_post(scheduler->tree, change->parameter, event);
}

static void hand_over(struct scheduler *scheduler, const struct appointment *appointment) {
    for (int i = 0; i < appointment->count; i++) {
        scheduler->in_flight[appointment->changes[i].parameter->index]++;
        post(scheduler, EVENT_TIMED, &appointment->changes[i], appointment->origin.time);
    }
    if (appointment->resets_beat)
        tree_post(scheduler->tree, NULL,
                  (struct event){EVENT_TIMED, .when = appointment->origin.time});
    scheduler->handed++;
}

static struct appointment *take_at(struct scheduler *scheduler, int index) {
    struct appointment *appointment = scheduler->waiting[index];
    scheduler->count--;
    scheduler->handed -= index < scheduler->handed;
    scheduler->used -= size_of(appointment);
    memmove(scheduler->waiting + index, scheduler->waiting + index + 1,
            (scheduler->count - index) * sizeof *scheduler->waiting);
    return appointment;
}

static void keep_first(struct scheduler *scheduler) {
    struct appointment *appointment = take_at(scheduler, 0);
    for (int i = 0; i < appointment->count; i++) {
        const struct change *change = &appointment->changes[i];
        const bool last = --scheduler->in_flight[change->parameter->index] == 0;
        post(scheduler, last ? EVENT_LAST_DUE : EVENT_DUE, change, appointment->origin.time);
        tree_assign(scheduler->tree, change->parameter, (float)change->value, appointment->origin);
        if (change->parameter == tree_tempo(scheduler->tree))
            tree_send_beat(scheduler->tree, appointment->origin.time);
    }
    if (appointment->resets_beat) { /* the chains make the jump themselves */
        tree_post(scheduler->tree, NULL,
                  (struct event){EVENT_DUE, .when = appointment->origin.time});
        tree_move_beat(scheduler->tree, 0, appointment->origin.time, false);
    }
    if (appointment->call)
        appointment->call(appointment->user, true);
    if (appointment->landed)
        appointment->landed(appointment->user, true, appointment->changes, appointment->count);
    free(appointment);
}

/* Makes at most `calls` calls, and nothing that is due after the next. */
static void catch_up(struct scheduler *scheduler, int calls) {
    /* A block is computed up to a quantum before its last frame plays. */
    const uint64_t now = clock_now(), lead = SLACK + 2 * rack_longest_period(scheduler->rack);
    tree_begin(scheduler->tree);
    while (scheduler->handed < scheduler->count &&
           time_at(scheduler, scheduler->handed) <= now + lead)
        hand_over(scheduler, scheduler->waiting[scheduler->handed]);
    while (scheduler->handed && time_at(scheduler, 0) <= now &&
           (!scheduler->waiting[0]->call || calls-- > 0))
        keep_first(scheduler);
    tree_commit(scheduler->tree);

    if (!scheduler->count) {
        timer_stop(&scheduler->timer);
        return;
    }
    uint64_t next = time_at(scheduler, 0);
    if (scheduler->handed < scheduler->count && time_at(scheduler, scheduler->handed) < next + lead)
        next = time_at(scheduler, scheduler->handed) - lead;
    timer_at(&scheduler->timer, next);
}

static void on_timer(void *user) {
    catch_up(user, CALLS_PER_TURN);
}

static void insert(struct scheduler *scheduler, struct appointment *appointment) {
    int at = scheduler->count++;
    for (; at > 0 && time_at(scheduler, at - 1) > appointment->origin.time; at--)
        scheduler->waiting[at] = scheduler->waiting[at - 1];
    scheduler->waiting[at] = appointment;
    scheduler->used += size_of(appointment);
    if (at < scheduler->handed)
        hand_over(scheduler, appointment);
}

int scheduler_room(const struct scheduler *scheduler) {
    return MAX_SCHEDULED - scheduler->used;
}

static bool add(struct scheduler *scheduler, const struct appointment *head,
                const struct change *changes) {
    struct appointment *appointment = size_of(head) <= scheduler_room(scheduler)
                                          ? malloc(sizeof *head + head->count * sizeof *changes)
                                          : NULL;
    if (!appointment)
        return false;
    *appointment = *head;
    for (int i = 0; i < head->count; i++)
        appointment->changes[i] = (struct change){
            .parameter = changes[i].parameter,
            .value = param_clamp(changes[i].parameter->info, changes[i].value),
            .glide_ms = changes[i].glide_ms,
        };
    insert(scheduler, appointment);
    catch_up(scheduler, 0);
    return true;
}

bool scheduler_add_changes(struct scheduler *scheduler, const struct change *changes, int count,
                           struct origin origin) {
    if (origin.time > clock_now() && count > 0)
        return add(scheduler, &(struct appointment){origin, .count = count}, changes);

    tree_begin(scheduler->tree);
    if (scheduler->count)
        catch_up(scheduler, 0); /* what was due before this must not undo it */
    for (int i = 0; i < count; i++)
        tree_set(scheduler->tree, changes[i], origin);
    tree_commit(scheduler->tree);
    return true;
}

bool scheduler_add_landing(struct scheduler *scheduler, const struct change *changes, int count,
                           uint64_t when, scheduler_landed_fn *landed, void *user) {
    const struct appointment head = {
        {.time = when}, .user = user, .landed = landed, .count = count};
    return add(scheduler, &head, changes);
}

bool scheduler_reset_beat(struct scheduler *scheduler, uint64_t when) {
    if (when > clock_now())
        return add(scheduler, &(struct appointment){{.time = when}, .resets_beat = true}, NULL);
    tree_move_beat(scheduler->tree, 0, when, true);
    return true;
}

bool scheduler_add_call(struct scheduler *scheduler, uint64_t when, scheduler_call_fn *call,
                        void *user) {
    return add(scheduler, &(struct appointment){{.time = when}, call, user}, NULL);
}

void scheduler_cancel_calls(struct scheduler *scheduler) {
    for (int i = scheduler->count - 1; i >= 0; i--) {
        if (!scheduler->waiting[i]->call && !scheduler->waiting[i]->landed)
            continue;
        struct appointment *appointment = take_at(scheduler, i);
        if (appointment->call)
            appointment->call(appointment->user, false);
        else
            appointment->landed(appointment->user, false, NULL, 0);
        free(appointment);
    }
}

static void follow_changes(struct appointment *appointment, const struct tree *tree) {
    int kept = 0;
    for (int i = 0; i < appointment->count; i++) {
        const struct change old = appointment->changes[i];
        const struct parameter *parameter = tree_find(tree, old.parameter->address);
        const struct stored_value stored = stored_value_of(old.parameter->info, (float)old.value);
        float value = 0;
        if (parameter && stored_value_for(stored, parameter->info, &value))
            appointment->changes[kept++] = (struct change){parameter, value, old.glide_ms};
    }
    appointment->count = kept;
}

void scheduler_follow_reload(struct scheduler *scheduler) {
    arena_free(&scheduler->arena);
    scheduler->in_flight = arena_alloc(&scheduler->arena, tree_count(scheduler->tree), sizeof(int));

    const int count = scheduler->count;
    scheduler->count = scheduler->handed = scheduler->used = 0;
    for (int i = 0; i < count; i++) {
        struct appointment *appointment = scheduler->waiting[i];
        follow_changes(appointment, scheduler->tree);
        if (size_of(appointment))
            insert(scheduler, appointment);
        else
            free(appointment);
    }
    /* Not at once: listeners must hear of the new parameters before they hear of a change to one.
     */
    if (scheduler->count)
        timer_at(&scheduler->timer, 0);
}

struct scheduler *scheduler_new(sd_event *loop, struct tree *tree, const struct rack *rack) {
    struct scheduler *scheduler = calloc(1, sizeof *scheduler);
    if (!scheduler || !timer_open(&scheduler->timer, loop, on_timer, scheduler)) {
        free(scheduler);
        return NULL;
    }
    scheduler->tree = tree;
    scheduler->rack = rack;
    scheduler_follow_reload(scheduler);
    return scheduler;
}

void scheduler_free(struct scheduler *scheduler) {
    if (!scheduler)
        return;
    for (int i = 0; i < scheduler->count; i++)
        free(scheduler->waiting[i]);
    timer_close(&scheduler->timer);
    arena_free(&scheduler->arena);
    free(scheduler);
}
