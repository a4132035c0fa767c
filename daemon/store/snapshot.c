#include "daemon/store/snapshot.h"

#include <string.h>

struct stored_value stored_value_of(const struct param_info *info, float value) {
    return (struct stored_value){value,
                                 info->kind == PARAM_CHOICE ? info->choices[(int)value] : NULL};
}

bool stored_value_for(struct stored_value stored, const struct param_info *info, float *value) {
    if ((info->kind == PARAM_CHOICE) != (stored.choice != NULL))
        return false;
    const double number = stored.choice ? param_find_choice(info, stored.choice) : stored.number;
    if (stored.choice && number < 0)
        return false;
    *value = param_clamp(info, number);
    return true;
}

static const char *copy(struct arena *arena, const char *text) {
    const size_t size = text ? strlen(text) + 1 : 0;
    return text ? memcpy(arena_alloc(arena, size, 1), text, size) : NULL;
}

void snapshot_add(struct snapshot *snapshot, struct record record) {
    record.address = copy(&snapshot->arena, record.address);
    record.value.choice = copy(&snapshot->arena, record.value.choice);
    record.config.choice = copy(&snapshot->arena, record.config.choice);
    snapshot->records =
        arena_grow(&snapshot->arena, snapshot->records, (size_t)snapshot->count, sizeof record);
    snapshot->records[snapshot->count++] = record;
}

void snapshot_bind(struct snapshot *snapshot, struct binding binding) {
    binding.address = copy(&snapshot->arena, binding.address);
    binding.to = copy(&snapshot->arena, binding.to);
    snapshot->bindings = arena_grow(&snapshot->arena, snapshot->bindings,
                                    (size_t)snapshot->binding_count, sizeof binding);
    snapshot->bindings[snapshot->binding_count++] = binding;
}

void snapshot_clear(struct snapshot *snapshot) {
    arena_free(&snapshot->arena);
    *snapshot = (struct snapshot){0};
}
