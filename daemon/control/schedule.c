#include "daemon/control/schedule.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/timer.h"

enum { MOST_CHANGES = 16384 };
#define FURTHEST (60 * SECOND)
#define SLACK (300 * MILLISECOND) /* for a loop that is busy with a reload */

/* Changes that land together. Their values are clamped and their glides known. */
struct group {
    uint64_t when;
    const void *origin;
    int count;
    struct change changes[];
};

struct schedule {
    struct rack *rack;
    struct timer timer;
    int change_count;
    int count, handed;                  /* groups; the handles have the first `handed` */
    struct group *groups[MOST_CHANGES]; /* by time, then in the order given */

    struct arena arena;
    int *in_flight; /* for each parameter, the changes that were handed over and are not yet due */
};

static void post(struct schedule *schedule, enum event_kind kind, const struct change *change,
                 uint64_t when) {
    rack_post(schedule->rack, change->parameter,
              (struct event){.kind = kind,
                             .value = (float)change->value,
                             .glide_ms = change->glide_ms,
                             .when = when});
}

static void hand_over(struct schedule *schedule, const struct group *group) {
    for (int i = 0; i < group->count; i++) {
        schedule->in_flight[group->changes[i].parameter->index]++;
        post(schedule, EVENT_TIMED, &group->changes[i], group->when);
    }
    schedule->handed++;
}

static void make_first_due(struct schedule *schedule) {
    struct group *group = schedule->groups[0];
    schedule->count--;
    schedule->handed--;
    schedule->change_count -= group->count;
    memmove(schedule->groups, schedule->groups + 1, schedule->count * sizeof *schedule->groups);

    for (int i = 0; i < group->count; i++) {
        const struct change *change = &group->changes[i];
        const bool last = --schedule->in_flight[change->parameter->index] == 0;
        post(schedule, last ? EVENT_LAST_DUE : EVENT_DUE, change, group->when);
        tree_assign(&schedule->rack->tree, change->parameter, (float)change->value, group->origin);
    }
    free(group);
}

/* A block is computed up to a quantum before its last frame plays. */
static uint64_t lead_time(const struct rack *rack) {
    uint64_t longest = 0;
    for (int i = 0; i < rack->plan->chain_count; i++) {
        const uint64_t period = handle_period(rack->handles[i]);
        longest = period > longest ? period : longest;
    }
    return SLACK + 2 * longest;
}

static void catch_up(struct schedule *schedule) {
    const uint64_t now = clock_now(), lead = lead_time(schedule->rack);
    tree_begin(&schedule->rack->tree);
    while (schedule->handed < schedule->count &&
           schedule->groups[schedule->handed]->when <= now + lead)
        hand_over(schedule, schedule->groups[schedule->handed]);
    while (schedule->handed && schedule->groups[0]->when <= now)
        make_first_due(schedule);
    tree_commit(&schedule->rack->tree);

    if (!schedule->count) {
        timer_stop(&schedule->timer);
        return;
    }
    uint64_t next = schedule->groups[0]->when;
    if (schedule->handed < schedule->count &&
        schedule->groups[schedule->handed]->when < next + lead)
        next = schedule->groups[schedule->handed]->when - lead;
    timer_at(&schedule->timer, next);
}

static void on_timer(void *user) {
    catch_up(user);
}

static void insert(struct schedule *schedule, struct group *group) {
    int at = schedule->count++;
    for (; at > 0 && schedule->groups[at - 1]->when > group->when; at--)
        schedule->groups[at] = schedule->groups[at - 1];
    schedule->groups[at] = group;
    schedule->change_count += group->count;
    if (at < schedule->handed)
        hand_over(schedule, group);
}

static bool add(struct schedule *schedule, const struct change *changes, int count, uint64_t when,
                const void *origin) {
    struct group *group = malloc(sizeof *group + count * sizeof *changes);
    if (!group)
        return false;
    *group = (struct group){when, origin, count};
    for (int i = 0; i < count; i++)
        group->changes[i] = (struct change){
            .parameter = changes[i].parameter,
            .value = param_clamp(changes[i].parameter->info, changes[i].value),
            .glide_ms = tree_glide(&schedule->rack->tree, changes[i].glide_ms),
        };
    insert(schedule, group);
    catch_up(schedule);
    return true;
}

int tree_schedule_room(const struct tree *tree) {
    return tree->schedule ? MOST_CHANGES - tree->schedule->change_count : 0;
}

bool tree_schedule(struct tree *tree, const struct change *changes, int count, uint64_t when,
                   const void *origin) {
    const uint64_t now = clock_now();
    if (!tree->schedule || when > now + FURTHEST)
        return false;
    if (when > now && count > 0)
        return count <= tree_schedule_room(tree) &&
               add(tree->schedule, changes, count, when, origin);

    tree_begin(tree);
    catch_up(tree->schedule); /* what was due before this must not undo it */
    for (int i = 0; i < count; i++)
        tree_set(tree, changes[i].parameter, changes[i].value, changes[i].glide_ms, origin);
    tree_commit(tree);
    return true;
}

static void follow_group(struct group *group, const struct tree *tree) {
    int kept = 0;
    for (int i = 0; i < group->count; i++) {
        const struct change old = group->changes[i];
        const struct parameter *parameter = tree_find(tree, old.parameter->address);
        const struct reading reading = reading_of(old.parameter->info, (float)old.value);
        float value = 0;
        if (parameter && reading_value(reading, parameter->info, &value))
            group->changes[kept++] = (struct change){parameter, value, old.glide_ms};
    }
    group->count = kept;
}

void schedule_follow_reload(struct schedule *schedule) {
    const struct tree *tree = &schedule->rack->tree;
    arena_free(&schedule->arena);
    schedule->in_flight = arena_alloc(&schedule->arena, tree_count(tree), sizeof(int));

    const int count = schedule->count;
    schedule->count = schedule->handed = schedule->change_count = 0;
    for (int i = 0; i < count; i++) {
        struct group *group = schedule->groups[i];
        follow_group(group, tree);
        if (group->count)
            insert(schedule, group);
        else
            free(group);
    }
    /* Not at once: listeners must hear of the new parameters before they hear of a change to one.
     */
    if (schedule->count)
        timer_at(&schedule->timer, 0);
}

struct schedule *schedule_new(struct rack *rack) {
    struct schedule *schedule = calloc(1, sizeof *schedule);
    if (!schedule)
        return NULL;
    schedule->rack = rack;
    if (timer_open(&schedule->timer, rack->loop, on_timer, schedule))
        return schedule;
    free(schedule);
    return NULL;
}

void schedule_free(struct schedule *schedule) {
    if (!schedule)
        return;
    for (int i = 0; i < schedule->count; i++)
        free(schedule->groups[i]);
    timer_close(&schedule->timer);
    arena_free(&schedule->arena);
    free(schedule);
}
