#include "daemon/control/live_values.h"

struct snapshot live_values_take(const struct tree *tree, const struct snapshot *remembered) {
    struct snapshot values = {0};
    for (int i = 0; i < tree_count(tree); i++) {
        const struct parameter *each = tree_at(tree, i);
        if (each->value != each->config_value)
            snapshot_add(&values,
                         (struct record){each->address, stored_value_of(each->info, each->value),
                                         stored_value_of(each->info, each->config_value), true});
    }
    FOR_EACH (record, remembered->records, remembered->count)
        snapshot_add(&values, *record);
    return values;
}

static bool was_edited(const struct parameter *parameter, const struct record *record) {
    if (!record->has_config)
        return false;
    /* Clamping would hide an edit that moved a value into a narrower range. */
    if (!record->config.choice && (float)record->config.number != parameter->config_value)
        return true;
    float was = 0;
    return !stored_value_for(record->config, parameter->info, &was) ||
           was != parameter->config_value;
}

struct snapshot live_values_restore(struct tree *tree, const struct snapshot *values) {
    struct snapshot left = {0};
    FOR_EACH (record, values->records, values->count) {
        const struct parameter *parameter = tree_find(tree, record->address);
        float value = 0;
        if (!parameter && left.count < MAX_REMEMBERED)
            snapshot_add(&left, *record);
        else if (parameter && !was_edited(parameter, record) &&
                 stored_value_for(record->value, parameter->info, &value))
            tree_assign(tree, parameter, value, (struct origin){0});
    }
    return left;
}

void live_values_catch_up(struct tree *tree, const struct tree *old, uint64_t since) {
    for (int i = 0; i < tree_count(old); i++) {
        const struct parameter *was = tree_at(old, i);
        const struct parameter *parameter =
            was->moved_at >= since ? tree_find(tree, was->address) : NULL;
        float value = 0;
        if (parameter &&
            stored_value_for(stored_value_of(was->info, was->value), parameter->info, &value))
            tree_assign(tree, parameter, value, (struct origin){.time = was->moved_at});
    }
}
