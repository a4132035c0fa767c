#include "daemon/control/learnt.h"

#include <stdlib.h>
#include <string.h>

#include "config/targets.h"
#include "daemon/store/binding_format.h"

struct learnt {
    struct tree *tree;
    struct snapshot kept;
    struct arena arena; /* of the maps */
    struct maps maps;
};

/* The maps */

bool learnt_target(const struct tree *tree, const char *to, enum map_action action,
                   struct map_target *target) {
    const struct parameter *parameter = tree_find(tree, to);
    return target_at(to, parameter ? parameter->info : NULL, action, target);
}

static bool is_same_target(const struct map_target *a, const struct map_target *b) {
    return target_preset(a) && target_preset(b) ? strcmp(target_preset(a), target_preset(b)) == 0
                                                : strcmp(a->address, b->address) == 0;
}

/* A line that was pasted into the config must not act twice. */
static bool is_written(const struct maps *written, const struct midi_mapping *mapping) {
    FOR_EACH (each, written->midi, written->midi_count) {
        if (midi_source_covers(each->source, mapping->source) &&
            is_same_target(&each->target, &mapping->target))
            return true;
    }
    return false;
}

static void *with_room(struct learnt *learnt, const void *items, int count, size_t size) {
    void *copy =
        arena_alloc(&learnt->arena, (size_t)count + (size_t)learnt->kept.binding_count, size);
    return count ? memcpy(copy, items, (size_t)count * size) : copy;
}

void learnt_follow_plan(struct learnt *learnt) {
    const struct maps *written = &tree_plan(learnt->tree)->maps;
    struct maps *maps = &learnt->maps;
    arena_free(&learnt->arena);
    *maps = *written;
    maps->osc = with_room(learnt, written->osc, written->osc_count, sizeof *maps->osc);
    maps->midi = with_room(learnt, written->midi, written->midi_count, sizeof *maps->midi);
    FOR_EACH (binding, learnt->kept.bindings, learnt->kept.binding_count) {
        struct midi_mapping *mapping = arena_alloc(&learnt->arena, 1, sizeof *mapping);
        mapping->source = binding->source;
        if (!learnt_target(learnt->tree, binding->to, binding->action, &mapping->target))
            continue;
        if (!binding->address && !is_written(written, mapping))
            maps->midi[maps->midi_count++] = *mapping;
        else if (binding->address && !tree_find(learnt->tree, binding->address) &&
                 !maps_find_osc(maps, binding->address))
            maps->osc[maps->osc_count++] = (struct osc_mapping){binding->address, &mapping->target,
                                                                1, ENCODING_NUMBER, .learnt = true};
    }
    tree_set_maps(learnt->tree, maps);
}

/* Changes */

static void replace(struct learnt *learnt, struct snapshot next) {
    struct snapshot before = learnt->kept;
    learnt->kept = next;
    learnt_follow_plan(learnt);
    snapshot_clear(&before);
    tree_announce_remapped(learnt->tree);
}

static bool gives_way(const struct binding *old, const struct binding *new) {
    if (!old->address != !new->address)
        return false;
    return strcmp(old->to, new->to) == 0 ||
           (old->address ? strcmp(old->address, new->address) == 0
                         : midi_source_covers(old->source, new->source) ||
                               midi_source_covers(new->source, old->source));
}

void learnt_add(struct learnt *learnt, struct binding binding) {
    struct snapshot next = {0};
    FOR_EACH (old, learnt->kept.bindings, learnt->kept.binding_count) {
        if (!gives_way(old, &binding))
            snapshot_bind(&next, *old);
    }
    snapshot_bind(&next, binding);
    replace(learnt, next);
}

static bool is_at(const struct binding *binding, const char *address) {
    return strcmp(binding->to, address) == 0 ||
           (binding->address && strcmp(binding->address, address) == 0);
}

bool learnt_has(const struct learnt *learnt, const char *address) {
    FOR_EACH (binding, learnt->kept.bindings, learnt->kept.binding_count) {
        if (is_at(binding, address))
            return true;
    }
    return false;
}

void learnt_remove(struct learnt *learnt, const char *address) {
    struct snapshot next = {0};
    FOR_EACH (binding, learnt->kept.bindings, learnt->kept.binding_count) {
        if (!is_at(binding, address))
            snapshot_bind(&next, *binding);
    }
    replace(learnt, next);
}

/* Keeping */

void learnt_restore(struct learnt *learnt, const struct snapshot *saved) {
    for (int i = 0; i < saved->binding_count && i < MAX_LEARNT; i++)
        snapshot_bind(&learnt->kept, saved->bindings[i]);
    learnt_follow_plan(learnt);
}

void learnt_store(const struct learnt *learnt, struct snapshot *snapshot) {
    FOR_EACH (binding, learnt->kept.bindings, learnt->kept.binding_count)
        snapshot_bind(snapshot, *binding);
}

int learnt_count(const struct learnt *learnt) {
    return learnt->kept.binding_count;
}

json_t *learnt_lines(const struct learnt *learnt) {
    struct arena arena = {0};
    json_t *lines = json_array();
    FOR_EACH (binding, learnt->kept.bindings, learnt->kept.binding_count)
        json_array_append_new(lines, json_string(binding_line(&arena, binding)));
    arena_free(&arena);
    return lines;
}

struct learnt *learnt_new(struct tree *tree) {
    struct learnt *learnt = calloc(1, sizeof *learnt);
    if (!learnt)
        abort(); /* as an arena does */
    learnt->tree = tree;
    return learnt;
}

void learnt_free(struct learnt *learnt) {
    if (!learnt)
        return;
    snapshot_clear(&learnt->kept);
    arena_free(&learnt->arena);
    free(learnt);
}
