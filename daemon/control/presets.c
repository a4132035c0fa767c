#include "daemon/control/presets.h"

#include <string.h>

#include "daemon/base/log.h"

const struct preset *plan_preset(const struct plan *plan, const char *name) {
    for (int i = 0; i < plan->preset_count; i++)
        if (strcmp(plan->presets[i].name, name) == 0)
            return &plan->presets[i];
    return NULL;
}

int presets_count(const struct plan *plan, const struct preset_files *files) {
    int count = plan->preset_count;
    for (int i = 0; files && i < preset_files_count(files); i++)
        count += !plan_preset(plan, preset_files_name(files, i));
    return count;
}

struct preset_info presets_at(const struct plan *plan, const struct preset_files *files,
                              int index) {
    if (index < plan->preset_count) {
        const char *name = plan->presets[index].name;
        return (struct preset_info){name, files && preset_files_has(files, name)};
    }
    int file = 0;
    for (index -= plan->preset_count; plan_preset(plan, preset_files_name(files, file)) || index--;)
        file++;
    return (struct preset_info){preset_files_name(files, file), true};
}

struct snapshot preset_take(const struct tree *tree) {
    struct snapshot snapshot = {0};
    for (int i = 0; i < tree_count(tree); i++) {
        const struct parameter *each = tree_at(tree, i);
        snapshot_add(&snapshot,
                     (struct record){each->address, stored_value_of(each->info, each->value)});
    }
    return snapshot;
}

struct changes preset_from_config(const struct tree *tree, const struct preset *preset,
                                  float glide_ms) {
    struct changes load = {0};
    FOR_EACH (each, preset->values, preset->count)
        changes_add(&load, (struct change){tree_find(tree, each->address), each->value, glide_ms});
    return load;
}

struct changes preset_from_snapshot(const struct tree *tree, const char *name,
                                    const struct snapshot *snapshot, float glide_ms) {
    struct changes load = {0};
    const char *skipped = NULL;
    FOR_EACH (record, snapshot->records, snapshot->count) {
        const struct parameter *parameter = tree_find(tree, record->address);
        float value = 0;
        if (parameter && stored_value_for(record->value, parameter->info, &value))
            changes_add(&load, (struct change){parameter, value, glide_ms});
        else if (!skipped)
            skipped = record->address;
    }
    if (skipped)
        log_line(LOG_NOTICE,
                 "preset %s: skipped %d value(s) that the config no longer has, such as %s", name,
                 snapshot->count - load.count, skipped);
    return load;
}
