#include "config/shadow.h"

#include <string.h>

#include "dsp/circuit/params.h"

static bool has_key(const struct unit_type *type, const char *name) {
    FOR_EACH (key, type->keys, type->key_count) {
        if (strcmp(key->name, name) == 0)
            return true;
    }
    return false;
}

struct strings shadow_own_names(struct arena *arena, const struct unit_type *type,
                                const struct setting *group) {
    const struct setting *params = has_key(type, "params") ? setting_find(group, "params") : NULL;
    struct strings own = {0};
    for (int i = 0; params && params->kind == SETTING_GROUP && i < params->count; i++) {
        if (!circuit_param_name_fault(params->items[i].name))
            strings_add(arena, &own, params->items[i].name);
    }
    return own;
}

static bool is_own(struct strings own, const char *name) {
    return name && name_index(name, own.items, own.count) >= 0;
}

const char *shadow_name(struct arena *arena, struct strings own, const char *name) {
    return is_own(own, name) ? arena_printf(arena, SHADOW_PREFIX "%s", name) : name;
}

const struct param_info *shadow_param(struct arena *arena, struct strings own,
                                      const struct param_info *param) {
    struct param_info renamed = *param;
    renamed.name = shadow_name(arena, own, param->name);
    bool changed = renamed.name != param->name;
    for (int i = 0; i < COUNT_OF(param->when); i++) {
        renamed.when[i].param = shadow_name(arena, own, param->when[i].param);
        changed |= renamed.when[i].param != param->when[i].param;
    }
    if (!changed)
        return param;
    struct param_info *copy = arena_alloc(arena, 1, sizeof *copy);
    *copy = renamed;
    return copy;
}

const struct setting *shadow_built_in_keys(struct arena *arena, const struct unit_type *type,
                                           const struct setting *group) {
    const struct strings own = shadow_own_names(arena, type, group);
    if (!own.count)
        return group;
    const size_t prefix = strlen(SHADOW_PREFIX);
    struct setting *view = arena_alloc(arena, 1, sizeof *view);
    *view = *group;
    view->items = arena_alloc(arena, (size_t)group->count, sizeof *view->items);
    view->count = 0;
    FOR_EACH (member, group->items, group->count) {
        if (is_own(own, member->name))
            continue;
        struct setting *key = &view->items[view->count++];
        *key = *member;
        if (strncmp(key->name, SHADOW_PREFIX, prefix) == 0 && is_own(own, key->name + prefix))
            key->name += prefix;
    }
    return view;
}
