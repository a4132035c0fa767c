#include "daemon/core/rack.h"

#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/core/schedule.h"

/* One chain of a plan that is not in force yet. */
struct slot {
    struct runner *runner;
    struct runner_load load; /* for a runner that is kept */
    int was;                 /* that runner's index in the old plan, or -1 */
};

void rack_post(struct rack *rack, const struct entry *entry, struct message message) {
    message.control = entry && entry->chain >= 0 ? entry->control : CONTROL_TEMPO;
    if (message.control != CONTROL_TEMPO) {
        runner_post(rack->runners[entry->chain], message);
        return;
    }
    for (int i = 0; i < rack->plan->chain_count; i++)
        runner_post(rack->runners[i], message);
}

static void set(void *user, const struct entry *entry, float glide_ms) {
    rack_post(user, entry,
              (struct message){.kind = MESSAGE_SET, .value = entry->value, .glide_ms = glide_ms});
}

static void commit(void *user) {
    const struct rack *rack = user;
    for (int i = 0; i < rack->plan->chain_count; i++)
        runner_flush(rack->runners[i]);
}

bool rack_init(struct rack *rack, sd_event *loop, struct runner_owner owner) {
    *rack = (struct rack){.loop = loop, .owner = owner, .tree.sink = {set, commit, rack}};
    rack->tree.schedule = schedule_new(rack);
    return rack->tree.schedule != NULL;
}

/* Frees a plan and what came with it. Runners that live on are NULL here. */
static void retire(struct plan *plan, struct table *table, struct runner **runners) {
    for (int i = 0; plan && runners && i < plan->chain_count; i++)
        if (runners[i])
            runner_retire(runners[i]);
    free(runners);
    table_free(table);
    if (plan)
        plan_free(plan);
}

void rack_free(struct rack *rack) {
    schedule_free(rack->tree.schedule);
    retire(rack->plan, &rack->tree.table, rack->runners);
}

static int find_survivor(const struct plan *old, const struct chain_plan *chain) {
    for (int i = 0; old && i < old->chain_count; i++) {
        const struct chain_plan *was = &old->chains[i].plan;
        if (strcmp(was->name, chain->name) == 0 && was->channels == chain->channels)
            return i;
    }
    return -1;
}

static bool prepare(const struct rack *rack, const struct table *table, int index,
                    struct slot *slot) {
    const struct runner_load load = {
        .plan = &table->plan->chains[index].plan,
        .values = table_values(table, index),
        .tempo = table_tempo(table)->value,
    };
    if (!load.values)
        return false;
    slot->was = find_survivor(rack->plan, load.plan);
    if (slot->was < 0) {
        slot->runner = runner_new(rack->loop, rack->owner, load);
        return slot->runner != NULL;
    }
    slot->load = load;
    return runner_prepare(rack->runners[slot->was], &slot->load);
}

static void take_over(struct rack *rack, struct plan *plan, struct table table, struct slot *slots,
                      struct runner **runners) {
    struct rack old = *rack;
    rack->plan = plan;
    rack->runners = runners;
    rack->tree.table = table;

    tree_begin(&rack->tree);
    for (int i = 0; i < plan->chain_count; i++) {
        if (slots[i].was >= 0) {
            runners[i] = old.runners[slots[i].was];
            old.runners[slots[i].was] = NULL;
            runner_take(runners[i], &slots[i].load, plan->smoothing);
        }
    }
    schedule_follow_reload(rack->tree.schedule);
    tree_commit(&rack->tree);

    tree_announce_rebuilt(&rack->tree);
    retire(old.plan, &old.tree.table, old.runners);
}

bool rack_load(struct rack *rack, struct plan *plan, struct table table) {
    struct slot *slots = calloc(plan->chain_count, sizeof *slots);
    struct runner **runners = calloc(plan->chain_count, sizeof *runners);
    bool ready = slots && runners;
    for (int i = 0; ready && i < plan->chain_count; i++) {
        ready = prepare(rack, &table, i, &slots[i]);
        runners[i] = slots[i].runner;
    }
    if (ready) {
        take_over(rack, plan, table, slots, runners);
    } else {
        for (int i = 0; slots && i < plan->chain_count; i++)
            runner_load_free(&slots[i].load);
        retire(plan, &table, runners);
    }
    free(slots);
    return ready;
}
