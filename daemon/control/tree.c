#include "daemon/control/tree.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_GLIDE_MS 3600000.0f

/* What belongs to one plan. */
struct contents {
    struct arena arena;
    const struct plan *plan;
    const struct maps *maps;
    struct parameter *parameters; /* each chain's in turn, then the tempo */
    int count;
    int *first;   /* each chain's first parameter */
    int *buckets; /* a parameter's index + 1, or 0 */
    unsigned mask;
};

struct tree {
    struct contents now;
    struct tree_output output;
    struct tree_listener *listeners;
    int depth; /* of tree_begin() */

    struct anchor beat; /* its time never goes back */
    uint64_t beat_moved_at;
    unsigned beat_moves;
};

/* Building */

static unsigned hash(const char *text) {
    unsigned sum = 2166136261u; /* FNV-1a */
    for (; *text; text++)
        sum = (sum ^ (unsigned char)*text) * 16777619u;
    return sum;
}

static void add(struct contents *to, struct parameter parameter) {
    parameter.index = to->count++;
    parameter.config_value = parameter.value;
    to->parameters[parameter.index] = parameter;

    unsigned bucket = hash(parameter.address) & to->mask;
    while (to->buckets[bucket])
        bucket = (bucket + 1) & to->mask;
    to->buckets[bucket] = parameter.index + 1;
}

static void add_chain(struct contents *to, int index) {
    const struct chain_plan *chain = &to->plan->chains[index].plan;
    to->first[index] = to->count;
    for (int i = 0; i < chain->param_count; i++) {
        const struct param_plan *param = &chain->params[i];
        const char *address = arena_printf(&to->arena, "/%s/%s", chain->name, param->path);
        add(to,
            (struct parameter){address, param->info, param->value, .chain = index, .in_chain = i});
    }
}

struct tree *tree_new(const struct plan *plan) {
    size_t count = 1, buckets = 4;
    for (int i = 0; i < plan->chain_count; i++)
        count += plan->chains[i].plan.param_count;
    while (buckets < 2 * count)
        buckets *= 2;

    struct tree *tree = calloc(1, sizeof *tree);
    if (!tree)
        abort(); /* as an arena does */
    struct contents *to = &tree->now;
    *to = (struct contents){.plan = plan, .maps = &plan->maps, .mask = buckets - 1};
    to->parameters = arena_alloc(&to->arena, count, sizeof *to->parameters);
    to->first = arena_alloc(&to->arena, plan->chain_count, sizeof *to->first);
    to->buckets = arena_alloc(&to->arena, buckets, sizeof *to->buckets);
    for (int i = 0; i < plan->chain_count; i++)
        add_chain(to, i);
    add(to, (struct parameter){TEMPO_ADDRESS, &tempo_param, plan->tempo, .chain = -1,
                               .in_chain = TEMPO_INDEX});
    return tree;
}

void tree_free(struct tree *tree) {
    if (tree)
        arena_free(&tree->now.arena);
    free(tree);
}

void tree_connect(struct tree *tree, struct tree_output output) {
    tree->output = output;
    tree->beat = (struct anchor){output.now(output.user), 0, tree_tempo(tree)->value};
    tree_send_beat(tree, tree->beat.time);
}

void tree_exchange(struct tree *tree, struct tree *other) {
    const struct contents before = tree->now;
    tree->now = other->now;
    other->now = before;
}

void tree_set_maps(struct tree *tree, const struct maps *maps) {
    tree->now.maps = maps;
}

/* Reading */

const struct maps *tree_maps(const struct tree *tree) {
    return tree->now.maps;
}

const struct plan *tree_plan(const struct tree *tree) {
    return tree->now.plan;
}

int tree_count(const struct tree *tree) {
    return tree->now.count;
}

const struct parameter *tree_at(const struct tree *tree, int index) {
    return &tree->now.parameters[index];
}

const struct parameter *tree_find(const struct tree *tree, const char *address) {
    const struct contents *in = &tree->now;
    for (unsigned at = hash(address) & in->mask; in->buckets[at]; at = (at + 1) & in->mask) {
        const struct parameter *parameter = &in->parameters[in->buckets[at] - 1];
        if (strcmp(parameter->address, address) == 0)
            return parameter;
    }
    return NULL;
}

const struct parameter *tree_tempo(const struct tree *tree) {
    return tree_at(tree, tree_count(tree) - 1);
}

float *tree_chain_values(const struct tree *tree, int chain) {
    const int count = tree_plan(tree)->chains[chain].plan.param_count;
    float *values = calloc(count, sizeof *values);
    for (int i = 0; values && i < count; i++)
        values[i] = tree_at(tree, tree->now.first[chain] + i)->value;
    return values;
}

struct event tree_event(const struct tree *tree, enum event_kind kind, struct change change) {
    const bool named = change.glide_ms >= 0;
    return (struct event){
        .kind = kind,
        .tracked = !named,
        .value = param_clamp(change.parameter->info, change.value),
        .glide_ms = named ? fminf(change.glide_ms, LONGEST_GLIDE_MS) : tree_plan(tree)->smoothing,
    };
}

/* Changing */

void tree_begin(struct tree *tree) {
    tree->depth++;
}

void tree_commit(struct tree *tree) {
    if (--tree->depth == 0 && tree->output.commit)
        tree->output.commit(tree->output.user);
}

void tree_post(struct tree *tree, const struct parameter *parameter, struct event event) {
    event.param = parameter ? parameter->in_chain : BEAT_INDEX;
    if (tree->output.post)
        tree->output.post(tree->output.user, parameter ? parameter->chain : -1, event);
}

void tree_assign(struct tree *tree, const struct parameter *parameter, float value,
                 struct origin origin) {
    struct parameter *own = &tree->now.parameters[parameter->index];
    own->moved_at = origin.time > own->moved_at ? origin.time : own->moved_at;
    if (own->value == value)
        return;
    own->value = value;
    for (struct tree_listener *listener = tree->listeners, *next; listener; listener = next) {
        next = listener->next;
        if (listener->changed)
            listener->changed(listener->user, parameter, origin.sender);
    }
}

static void send_beat(struct tree *tree, enum event_kind kind, struct anchor beat) {
    tree->beat = beat;
    tree_begin(tree);
    tree_post(
        tree, NULL,
        (struct event){kind, .value = beat.tempo, .position = beat.position, .when = beat.time});
    tree_commit(tree);
}

/* The output hears even of the same value: a shorter glide to it is a change. */
void tree_set(struct tree *tree, struct change change, struct origin origin) {
    if (origin.time < change.parameter->moved_at)
        return;
    struct event event = tree_event(tree, EVENT_SET, change);
    event.arrival = event_stamp(origin.time);
    tree_begin(tree);
    tree_post(tree, change.parameter, event);
    if (change.parameter == tree_tempo(tree) && tree->output.now)
        send_beat(tree, EVENT_BEAT,
                  anchor_at_tempo(tree->beat, event.value, tree->output.now(tree->output.user)));
    tree_commit(tree);
    tree_assign(tree, change.parameter, event.value, origin);
}

void tree_reset(struct tree *tree, struct origin origin) {
    tree_begin(tree);
    FOR_EACH (parameter, tree->now.parameters, tree->now.count)
        tree_set(tree, (struct change){parameter, parameter->config_value, GLIDE_DEFAULT}, origin);
    tree_commit(tree);
}

void tree_panic(struct tree *tree) {
    tree_begin(tree);
    tree_post(tree, tree_tempo(tree), (struct event){EVENT_PANIC}); /* the tempo is every chain's */
    tree_commit(tree);
}

/* The beat */

double tree_beat(const struct tree *tree, uint64_t time) {
    return anchor_position(tree->beat, time);
}

unsigned tree_beat_moves(const struct tree *tree) {
    return tree->beat_moves;
}

bool tree_move_beat(struct tree *tree, double position, uint64_t time, bool jumps) {
    if (time < tree->beat_moved_at)
        return false;
    tree->beat_moved_at = time;
    tree->beat_moves++;
    const struct anchor moved = {time, position, tree->beat.tempo};
    send_beat(tree, jumps ? EVENT_BEAT_JUMP : EVENT_BEAT,
              anchor_at_tempo(moved, moved.tempo, tree->beat.time));
    return true;
}

void tree_send_beat(struct tree *tree, uint64_t time) {
    send_beat(tree, EVENT_BEAT, anchor_at_tempo(tree->beat, tree_tempo(tree)->value, time));
}

/* Listeners */

void tree_announce_rebuilt(struct tree *tree) {
    for (struct tree_listener *listener = tree->listeners, *next; listener; listener = next) {
        next = listener->next;
        if (listener->rebuilt)
            listener->rebuilt(listener->user);
    }
}

void tree_announce_remapped(struct tree *tree) {
    for (const struct tree_listener *each = tree->listeners; each; each = each->next) {
        if (each->remapped)
            each->remapped(each->user);
    }
}

void tree_listen(struct tree *tree, struct tree_listener *listener) {
    struct tree_listener **link = &tree->listeners;
    while (*link)
        link = &(*link)->next;
    listener->next = NULL;
    *link = listener;
}

void tree_unlisten(struct tree *tree, struct tree_listener *listener) {
    for (struct tree_listener **link = &tree->listeners; *link; link = &(*link)->next) {
        if (*link == listener) {
            *link = listener->next;
            return;
        }
    }
}
