#include "daemon/control/rack.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/control/held_keys.h"
#include "dsp/unit.h"

struct rack {
    struct handle_owner owner;
    const struct plan *plan; /* NULL while it is empty */
    struct chain_handle **handles;
    int count;
    struct held_keys keys;
};

/* One chain of a plan that is not in force yet. */
struct next_chain {
    struct chain_load load;
    int was; /* the index of the handle that it keeps, or -1 */
};

struct rack_update {
    struct arena arena;
    const struct plan *old;
    struct chain_load *begun; /* for each of the old chains */
    int old_count;
    struct next_chain *chains;
    int count;
};

struct rack *rack_new(struct handle_owner owner) {
    struct rack *rack = calloc(1, sizeof *rack);
    if (rack)
        rack->owner = owner;
    return rack;
}

static void retire(struct chain_handle **handles, int count) {
    for (int i = 0; handles && i < count; i++)
        if (handles[i])
            handle_retire(handles[i]);
    free(handles);
}

void rack_free(struct rack *rack) {
    if (rack)
        retire(rack->handles, rack->count);
    free(rack);
}

struct chain_handle *rack_handle(const struct rack *rack, int chain) {
    return rack->handles[chain];
}

static void post_to_chains(const struct rack *rack, int chain, struct event event) {
    if (chain >= 0)
        handle_post(rack->handles[chain], event);
    for (int i = 0; chain < 0 && i < rack->count; i++)
        handle_post(rack->handles[i], event);
}

static void post(void *user, int chain, struct event event) {
    struct rack *rack = user;
    if (event.kind == EVENT_KEY)
        held_keys_take(&rack->keys, event.key);
    else if (event.kind == EVENT_KEYS_RELEASED)
        held_keys_release(&rack->keys);
    else
        post_to_chains(rack, chain, event);
    if (event.kind == EVENT_PANIC)
        held_keys_release(&rack->keys);
}

static bool follows_keys(const struct chain_plan *chain) {
    FOR_EACH (unit, chain->units, chain->modulator_count) {
        if (unit->type->midi_channel)
            return true;
    }
    return false;
}

/* Once for a batch, however many notes were in it. */
static void post_voices(struct rack *rack) {
    for (int i = 0; i < rack->count; i++) {
        const uint32_t due = follows_keys(&rack->plan->chains[i].plan) ? rack->keys.changed : 0;
        for (int channel = 0; channel < VOICES; channel++) {
            if (due & BIT(channel))
                handle_post(rack->handles[i], (struct event){EVENT_VOICE, .param = channel,
                                                             .voice = rack->keys.voices[channel]});
        }
    }
    rack->keys.changed = 0;
}

static void flush(void *user) {
    struct rack *rack = user;
    if (rack->keys.changed)
        post_voices(rack);
    for (int i = 0; i < rack->count; i++)
        handle_flush(rack->handles[i]);
}

static uint64_t now(void *user) {
    (void)user;
    return clock_now();
}

struct tree_output rack_output(struct rack *rack) {
    return (struct tree_output){post, flush, now, rack};
}

uint64_t rack_longest_period(const struct rack *rack) {
    uint64_t longest = 0;
    for (int i = 0; i < rack->count; i++) {
        const uint64_t period = handle_period(rack->handles[i]);
        longest = period > longest ? period : longest;
    }
    return longest;
}

/* Updates */

struct rack_update *rack_update_begin(const struct rack *rack) {
    struct arena arena = {0};
    struct rack_update *update = arena_alloc(&arena, 1, sizeof *update);
    *update = (struct rack_update){arena, rack->plan, .old_count = rack->count};
    update->begun = arena_alloc(&update->arena, (size_t)rack->count, sizeof *update->begun);
    for (int i = 0; i < rack->count; i++)
        update->begun[i] = handle_next_load(rack->handles[i]);
    return update;
}

static int find_survivor(const struct rack_update *update, const struct chain_plan *chain) {
    for (int i = 0; i < update->old_count; i++) {
        const struct chain_plan *was = &update->old->chains[i].plan;
        if (strcmp(was->name, chain->name) == 0 && was->channels == chain->channels)
            return i;
    }
    return -1;
}

const char *rack_update_build(struct rack_update *update, const struct plan *plan) {
    update->count = plan->chain_count;
    update->chains = arena_alloc(&update->arena, (size_t)update->count, sizeof *update->chains);
    for (int i = 0; i < update->count; i++) {
        const struct chain_plan *chain = &plan->chains[i].plan;
        const int was = find_survivor(update, chain);
        struct next_chain *next = &update->chains[i];
        *next = (struct next_chain){was < 0 ? handle_next_load(NULL) : update->begun[was], was};
        next->load.plan = chain;
        if (was >= 0)
            update->begun[was] = (struct chain_load){0};
        if (was >= 0 && graph_same_shape(&update->old->chains[was].plan, chain))
            continue;
        char error[GRAPH_ERROR_SIZE] = "";
        if (!chain_load_build(&next->load, error))
            return arena_printf(&update->arena, "chain %s: %s", chain->name, error);
    }
    return NULL;
}

/* All that can fail. */
static bool prepare(const struct rack *rack, struct rack_update *update, const struct tree *tree,
                    struct chain_handle **handles) {
    for (int i = 0; i < update->count; i++) {
        struct next_chain *next = &update->chains[i];
        next->load.values = tree_chain_values(tree, i);
        next->load.tempo = tree_tempo(tree)->value;
        if (!next->load.values)
            return false;
        if (next->was < 0 && !(handles[i] = handle_new(rack->owner, &next->load)))
            return false;
    }
    return true;
}

bool rack_update_commit(struct rack *rack, struct rack_update *update, const struct tree *tree) {
    struct chain_handle **handles = calloc(update->count, sizeof *handles);
    if (!handles || !prepare(rack, update, tree, handles)) {
        retire(handles, update->count);
        return false;
    }
    for (int i = 0; i < update->count; i++) {
        struct next_chain *next = &update->chains[i];
        if (next->was < 0)
            continue;
        handles[i] = rack->handles[next->was];
        rack->handles[next->was] = NULL;
        handle_take(handles[i], &next->load, tree_plan(tree)->smoothing);
    }
    retire(rack->handles, rack->count);
    rack->plan = tree_plan(tree);
    rack->handles = handles;
    rack->count = update->count;
    rack->keys.changed = ~0u; /* a chain may have begun to follow them */
    return true;
}

void rack_update_free(struct rack_update *update) {
    if (!update)
        return;
    FOR_EACH (load, update->begun, update->old_count)
        chain_load_free(load);
    FOR_EACH (next, update->chains, update->count)
        chain_load_free(&next->load);
    struct arena arena = update->arena;
    arena_free(&arena);
}
