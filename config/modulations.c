/* `mod`: which modulator moves which parameter, and the live amount of each modulation. */
#include <math.h>

#include "config/sections.h"

/* An amount can carry its target from one end of its range to the other. */
static const struct param_info *amount_param(struct arena *arena, const struct param_info *target,
                                             const char *modulator) {
    const bool octaves = target->curve == CURVE_LOG;
    const float span =
        octaves ? ceilf(log2f(target->max / target->min)) : target->max - target->min;
    struct param_info *param = arena_alloc(arena, 1, sizeof *param);
    *param = (struct param_info){
        PARAM_LINEAR(modulator, octaves ? "octaves" : target->unit, -span, span, 0),
        .help = arena_printf(arena, "How far %s moves %s", modulator, target->name),
        .when = {target->when[0], target->when[1]}};
    return param;
}

/* -1, with an error, unless the modulator has run by the time that the unit does. */
static int find_modulator(struct draft *draft, int unit, const struct setting *key) {
    struct loader *loader = draft->loader;
    const struct strings modulators = {draft->names.items, draft->chain->modulator_count};
    const int found = name_index(key->name, modulators.items, modulators.count);
    if (found < 0) {
        check_unknown(loader, key, "modulator", key->name, modulators);
    } else if (found >= unit) {
        errors_add(loader->errors, key, "%s must be written before the modulator that it moves",
                   key->name);
    } else if (unit >= modulators.count && draft->listens_to[found] >= unit) {
        errors_add(loader->errors, key, "%s listens to %s, so it can move only later effects",
                   key->name, draft->names.items[draft->listens_to[found]]);
    } else {
        if (unit < modulators.count && draft->listens_to[found] > draft->listens_to[unit])
            draft->listens_to[unit] = draft->listens_to[found];
        return found;
    }
    return -1;
}

static void add_modulation(struct draft *draft, int index, int target, const char *path,
                           const struct setting *key) {
    struct arena *arena = draft->loader->arena;
    struct unit_plan *unit = &draft->chain->units[index];
    const int modulator = find_modulator(draft, index, key);
    if (modulator < 0)
        return;
    const struct param_info *moved = draft->chain->params[target].info;
    const struct param_info *param = amount_param(arena, moved, draft->names.items[modulator]);
    const int amount = draft_add_control(
        draft,
        (struct param_plan){arena_printf(arena, "%s/mod/%s/%s", path, moved->name, key->name),
                            param, check_value(draft->loader, key, param), index});
    struct modulation_plan *modulations = arena_grow(
        arena, (void *)unit->modulations, (size_t)unit->modulation_count, sizeof *modulations);
    modulations[unit->modulation_count++] = (struct modulation_plan){target, amount, modulator};
    unit->modulations = modulations;
}

void read_modulations(struct draft *draft, int unit, const struct setting *group, const char *path,
                      struct strings targets, const int *params) {
    struct loader *loader = draft->loader;
    const struct setting *mod = check_group(loader, setting_find(group, "mod"));
    FOR_ITEMS (target, mod) {
        const int found = name_index(target->name, targets.items, targets.count);
        if (found < 0) {
            check_unknown(loader, target, "continuous parameter", target->name, targets);
        } else if (target->kind != SETTING_GROUP) {
            errors_add(loader->errors, target, "expected %s = { MODULATOR = AMOUNT; }",
                       target->name);
        } else {
            for (int i = 0; i < target->count && !check_gave_up(loader); i++)
                add_modulation(draft, unit, params[found], path, &target->items[i]);
        }
    }
}
