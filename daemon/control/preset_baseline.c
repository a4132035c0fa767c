#include "daemon/control/preset_baseline.h"

#include <math.h>

#include "daemon/store/snapshot.h"

struct baseline_value {
    float value; /* NaN for a choice that a reload took away */
    bool ignored, differs;
};

static void take_live(struct preset_baseline *baseline) {
    baseline->differing = 0;
    for (int i = 0; i < baseline->count; i++) {
        baseline->values[i].value = baseline->parameters[i].value;
        baseline->values[i].differs = false;
    }
}

static struct preset_baseline baseline_for(const struct tree *tree) {
    const struct plan *plan = tree_plan(tree);
    struct preset_baseline baseline = {.parameters = tree_at(tree, 0), .count = tree_count(tree)};
    baseline.values = arena_alloc(&baseline.arena, (size_t)baseline.count, sizeof *baseline.values);
    baseline.values[tree_tempo(tree)->index].ignored = plan->midi.clock;
    for (int i = 0; i < plan->preset_safe.count; i++)
        baseline.values[tree_find(tree, plan->preset_safe.items[i])->index].ignored = true;
    return baseline;
}

bool preset_baseline_note(struct preset_baseline *baseline, const struct parameter *parameter) {
    if (!baseline->values)
        return false;
    struct baseline_value *own = &baseline->values[parameter->index];
    const bool differs = !own->ignored && own->value != parameter->value;
    const int more = differs - own->differs;
    own->differs = differs;
    baseline->differing += more;
    return more != 0;
}

static void set(struct preset_baseline *baseline, const struct parameter *parameter, float value) {
    baseline->values[parameter->index].value = value;
    preset_baseline_note(baseline, parameter);
}

void preset_baseline_take(struct preset_baseline *baseline, const struct tree *tree,
                          const struct change *changes, int count) {
    if (!baseline->values)
        *baseline = baseline_for(tree);
    take_live(baseline);
    FOR_EACH (change, changes, count)
        set(baseline, change->parameter, param_clamp(change->parameter->info, change->value));
}

/* A parameter that is new has not been changed. */
void preset_baseline_follow_reload(struct preset_baseline *baseline, const struct tree *tree) {
    if (!baseline->values)
        return;
    struct preset_baseline old = *baseline;
    *baseline = baseline_for(tree);
    take_live(baseline);
    for (int i = 0; i < old.count; i++) {
        const struct parameter *was = &old.parameters[i], *now = tree_find(tree, was->address);
        float value = old.values[i].value;
        if (!now)
            continue;
        if (!isnan(value) &&
            !stored_value_for(stored_value_of(was->info, value), now->info, &value))
            value = NAN;
        set(baseline, now, value);
    }
    preset_baseline_clear(&old);
}

void preset_baseline_clear(struct preset_baseline *baseline) {
    arena_free(&baseline->arena);
    *baseline = (struct preset_baseline){0};
}
