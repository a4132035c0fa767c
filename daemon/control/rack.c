#include "daemon/control/rack.h"

#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/control/schedule.h"

/* One chain of a plan that is not in force yet. */
struct slot {
    struct chain_handle *handle;
    struct handle_load load; /* for a handle that is kept */
    int was;                 /* that handle's index in the old plan, or -1 */
};

void rack_post(struct rack *rack, const struct parameter *parameter, struct event event) {
    event.param = parameter && parameter->chain >= 0 ? parameter->in_chain : TEMPO_INDEX;
    if (event.param != TEMPO_INDEX) {
        handle_post(rack->handles[parameter->chain], event);
        return;
    }
    for (int i = 0; i < rack->plan->chain_count; i++)
        handle_post(rack->handles[i], event);
}

static void set(void *user, const struct parameter *parameter, float glide_ms) {
    rack_post(user, parameter,
              (struct event){.kind = EVENT_SET, .value = parameter->value, .glide_ms = glide_ms});
}

static void commit(void *user) {
    const struct rack *rack = user;
    for (int i = 0; i < rack->plan->chain_count; i++)
        handle_flush(rack->handles[i]);
}

bool rack_init(struct rack *rack, sd_event *loop, struct handle_owner owner) {
    *rack = (struct rack){.loop = loop, .owner = owner, .tree.sink = {set, commit, rack}};
    rack->tree.schedule = schedule_new(rack);
    return rack->tree.schedule != NULL;
}

/* Frees a plan and what came with it. Runners that live on are NULL here. */
static void retire(struct plan *plan, struct table *table, struct chain_handle **handles) {
    for (int i = 0; plan && handles && i < plan->chain_count; i++)
        if (handles[i])
            handle_retire(handles[i]);
    free(handles);
    table_free(table);
    if (plan)
        plan_free(plan);
}

void rack_free(struct rack *rack) {
    schedule_free(rack->tree.schedule);
    retire(rack->plan, &rack->tree.table, rack->handles);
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
    const struct handle_load load = {
        .plan = &table->plan->chains[index].plan,
        .values = table_values(table, index),
        .tempo = table_tempo(table)->value,
    };
    if (!load.values)
        return false;
    slot->was = find_survivor(rack->plan, load.plan);
    if (slot->was < 0) {
        slot->handle = handle_new(rack->loop, rack->owner, load);
        return slot->handle != NULL;
    }
    slot->load = load;
    return handle_prepare(rack->handles[slot->was], &slot->load);
}

static void take_over(struct rack *rack, struct plan *plan, struct table table, struct slot *slots,
                      struct chain_handle **handles) {
    struct rack old = *rack;
    rack->plan = plan;
    rack->handles = handles;
    rack->tree.table = table;

    tree_begin(&rack->tree);
    for (int i = 0; i < plan->chain_count; i++) {
        if (slots[i].was >= 0) {
            handles[i] = old.handles[slots[i].was];
            old.handles[slots[i].was] = NULL;
            handle_take(handles[i], &slots[i].load, plan->smoothing);
        }
    }
    schedule_follow_reload(rack->tree.schedule);
    tree_commit(&rack->tree);

    tree_announce_rebuilt(&rack->tree);
    retire(old.plan, &old.tree.table, old.handles);
}

bool rack_load(struct rack *rack, struct plan *plan, struct table table) {
    struct slot *slots = calloc(plan->chain_count, sizeof *slots);
    struct chain_handle **handles = calloc(plan->chain_count, sizeof *handles);
    bool ready = slots && handles;
    for (int i = 0; ready && i < plan->chain_count; i++) {
        ready = prepare(rack, &table, i, &slots[i]);
        handles[i] = slots[i].handle;
    }
    if (ready) {
        take_over(rack, plan, table, slots, handles);
    } else {
        for (int i = 0; slots && i < plan->chain_count; i++)
            handle_load_free(&slots[i].load);
        retire(plan, &table, handles);
    }
    free(slots);
    return ready;
}
