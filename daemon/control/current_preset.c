#include "daemon/control/current_preset.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/clock.h"
#include "daemon/control/preset_baseline.h"
#include "daemon/control/preset_cache.h"

struct current_preset {
    struct tree *tree;
    struct core *core;
    struct tree_listener listener;
    struct core_hook hook;
    struct preset_cache *cache;

    struct preset_move last;
    struct preset_baseline baseline;
    bool astray; /* the baseline is not the preset: a morph is between its ends, or a save failed */

    struct preset_pair named, moved;
    float position; /* of `moved` */

    struct preset_mark told;
    struct preset_news news;
};

/* Reading */

const char *current_preset_name(const struct current_preset *current) {
    return current->last.name.text;
}

bool current_preset_is_changed(const struct current_preset *current) {
    return *current_preset_name(current) && (current->astray || current->baseline.differing > 0);
}

static bool is_same_pair(const struct preset_pair *a, const struct preset_pair *b) {
    return strcmp(a->from.text, b->from.text) == 0 && strcmp(a->to.text, b->to.text) == 0;
}

bool current_preset_shows_morph(const struct current_preset *current, const char *address) {
    const struct preset_pair *pair = &current->moved;
    const char *names = address + strlen(PRESET_MORPH_ADDRESS);
    const size_t length = strlen(pair->from.text);
    if (!*names)
        return length && is_same_pair(pair, &current->named);
    return length && strncmp(names + 1, pair->from.text, length) == 0 && names[length + 1] == '/' &&
           strcmp(names + length + 2, pair->to.text) == 0;
}

float current_preset_morph(const struct current_preset *current, const char *address) {
    return current_preset_shows_morph(current, address) ? current->position : 0;
}

struct preset_news current_preset_news(const struct current_preset *current) {
    return current->news;
}

const struct preset_pair *current_preset_pair(const struct current_preset *current) {
    return &current->named;
}

const struct preset_move *current_preset_last_move(const struct current_preset *current) {
    return &current->last;
}

struct preset_cache *current_preset_cache(const struct current_preset *current) {
    return current->cache;
}

/* Changing */

static void announce(struct current_preset *current, struct preset_news news) {
    const struct preset_mark mark = {current->last.name, current_preset_is_changed(current)};
    news.current = !preset_mark_equals(&mark, &current->told);
    if (!news.current && !news.position)
        return;
    current->told = mark;
    current->news = news;
    if (!current->core)
        return;
    saved_state_set_mark(core_saved_state(current->core), mark);
    core_preset_moved(current->core);
}

static void drop_if_gone(struct current_preset *current) {
    const struct preset_files *files = current->core ? core_preset_files(current->core) : NULL;
    const char *name = current_preset_name(current);
    if (!plan_preset(tree_plan(current->tree), name) &&
        !(files && (preset_files_has(files, name) || preset_files_changing(files, name))))
        current->last.name = preset_name_of("");
}

static struct preset_news place_morph(struct current_preset *current,
                                      const struct preset_move *move) {
    const bool other = !is_same_pair(&move->pair, &current->moved);
    const struct preset_news news = {.position = other || move->position != current->position,
                                     .pair = other,
                                     .mover = move->origin.sender};
    current->moved = move->pair;
    current->position = move->position;
    return news;
}

static void land(struct current_preset *current, const struct preset_move *move,
                 const struct change *changes, int count) {
    if (move->origin.time < current->last.origin.time)
        return;
    current->last = *move;
    current->astray = move->position > 0 && move->position < 1;
    preset_baseline_take(&current->baseline, current->tree, changes, count);
    drop_if_gone(current);
    announce(current, *move->pair.from.text ? place_morph(current, move) : (struct preset_news){0});
}

struct timed_move {
    struct current_preset *current;
    struct preset_move move;
};

static void on_landed(void *user, bool due, const struct change *changes, int count) {
    struct timed_move *timed = user;
    if (due)
        land(timed->current, &timed->move, changes, count);
    free(timed);
}

static bool schedule(struct current_preset *current, const struct preset_move *move,
                     const struct changes *changes) {
    struct timed_move *timed = malloc(sizeof *timed);
    if (!timed)
        return false;
    *timed = (struct timed_move){current, *move};
    if (scheduler_add_landing(core_scheduler(current->core), changes->items, changes->count,
                              move->origin.time, on_landed, timed))
        return true;
    free(timed);
    return false;
}

/* The changes have no sender, since the mover's other faders must follow them too. */
bool current_preset_move(struct current_preset *current, const struct preset_move *move,
                         const struct changes *changes) {
    const struct origin origin = {.time = move->origin.time};
    if (!current->core) {
        FOR_EACH (change, changes->items, changes->count)
            tree_set(current->tree, *change, origin);
    } else if (origin.time > clock_now()) {
        return schedule(current, move, changes);
    } else if (!scheduler_add_changes(core_scheduler(current->core), changes->items, changes->count,
                                      origin)) {
        return false;
    }
    land(current, move, changes->items, changes->count);
    return true;
}

void current_preset_name_pair(struct current_preset *current, const struct preset_pair *pair) {
    current->named = *pair;
}

/* It takes the values as they are now, however long it has waited. */
void current_preset_save(struct current_preset *current, const char *name, uint64_t time) {
    const uint64_t last = current->last.origin.time;
    land(current, &(struct preset_move){preset_name_of(name), {.time = time > last ? time : last}},
         NULL, 0);
}

void current_preset_save_failed(struct current_preset *current, const char *name) {
    current->astray |= strcmp(name, current_preset_name(current)) == 0;
    drop_if_gone(current);
    announce(current, (struct preset_news){0});
}

void current_preset_reset(struct current_preset *current, uint64_t time) {
    const struct preset_move none = {.origin.time = time};
    if (time < current->last.origin.time)
        return;
    current->last = none;
    announce(current, place_morph(current, &none));
}

/* Following the daemon */

static void on_changed(void *user, const struct parameter *parameter, uint64_t sender) {
    (void)sender;
    struct current_preset *current = user;
    if (preset_baseline_note(&current->baseline, parameter))
        announce(current, (struct preset_news){0});
}

/* It is announced with `reloaded`: the hooks' owners may not have heard of the new tree yet. */
static void on_rebuilt(void *user) {
    struct current_preset *current = user;
    preset_baseline_follow_reload(&current->baseline, current->tree);
    preset_cache_clear(current->cache);
    drop_if_gone(current);
}

static void on_reloaded(void *user) {
    announce(user, (struct preset_news){0});
}

static void on_presets_changed(void *user) {
    struct current_preset *current = user;
    preset_cache_clear(current->cache);
    drop_if_gone(current);
    announce(current, (struct preset_news){0});
}

static void add_status(void *user, json_t *status) {
    const char *name = current_preset_name(user);
    json_object_set_new(status, "preset", json_text(*name ? name : NULL));
    json_object_set_new(status, "preset_changed", json_boolean(current_preset_is_changed(user)));
}

/* What the values were at the load is not saved, so a preset that had been changed stays so. */
static void restore(struct current_preset *current) {
    current->told = saved_state_mark(core_saved_state(current->core));
    current->last.name = current->told.name;
    current->astray = current->told.changed;
    preset_baseline_take(&current->baseline, current->tree, NULL, 0);
    drop_if_gone(current);
    announce(current, (struct preset_news){0});
}

struct current_preset *current_preset_new(struct tree *tree, struct core *core) {
    struct current_preset *current = malloc(sizeof *current);
    if (!current)
        abort(); /* as an arena does */
    *current = (struct current_preset){
        .tree = tree,
        .core = core,
        .listener = {.changed = on_changed, .rebuilt = on_rebuilt, .user = current},
        .hook = {.presets_changed = on_presets_changed,
                 .reloaded = on_reloaded,
                 .status = add_status,
                 .user = current},
        .cache = preset_cache_new(),
    };
    tree_listen(tree, &current->listener);
    if (core) {
        restore(current);
        core_attach(core, &current->hook);
    }
    return current;
}

void current_preset_free(struct current_preset *current) {
    if (current->core)
        core_detach(current->core, &current->hook);
    tree_unlisten(current->tree, &current->listener);
    preset_baseline_clear(&current->baseline);
    preset_cache_free(current->cache);
    free(current);
}
