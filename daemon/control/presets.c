#include "daemon/control/presets.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/preset_safe.h"
#include "daemon/base/allowance.h"
#include "daemon/base/log.h"

#define NOTE_INTERVAL (60 * SECOND)
enum { NOTE_BURST = 5 };

struct preset_name preset_name_of(const char *text) {
    struct preset_name name;
    (void)snprintf(name.text, sizeof name.text, "%s", text);
    return name;
}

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

int presets_find(const struct plan *plan, const struct preset_files *files, const char *name) {
    const struct preset *preset = plan_preset(plan, name);
    if (preset)
        return (int)(preset - plan->presets);
    for (int i = 0, index = plan->preset_count; files && i < preset_files_count(files); i++) {
        if (strcmp(preset_files_name(files, i), name) == 0)
            return index;
        index += !plan_preset(plan, preset_files_name(files, i));
    }
    return -1;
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
    static struct allowance notes;
    struct changes load = {0};
    const char *skipped = NULL;
    int skipped_count = 0;
    FOR_EACH (record, snapshot->records, snapshot->count) {
        if (plan_is_preset_safe(tree_plan(tree), record->address))
            continue;
        const struct parameter *parameter = tree_find(tree, record->address);
        float value = 0;
        if (parameter && stored_value_for(record->value, parameter->info, &value))
            changes_add(&load, (struct change){parameter, value, glide_ms});
        else if (skipped_count++ == 0)
            skipped = record->address;
    }
    if (skipped && allowance_take(&notes, NOTE_BURST, NOTE_INTERVAL))
        log_line(LOG_NOTICE,
                 "preset %s: skipped %d value(s) that the config no longer has, such as %s", name,
                 skipped_count, skipped);
    return load;
}

float *preset_spread(const struct tree *tree, struct changes changes) {
    const int count = tree_count(tree);
    float *values = malloc((size_t)count * sizeof *values);
    if (!values)
        abort(); /* as an arena does */
    for (int i = 0; i < count; i++)
        values[i] = NAN;
    FOR_EACH (change, changes.items, changes.count)
        values[change->parameter->index] = (float)change->value;
    free(changes.items);
    return values;
}
