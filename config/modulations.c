#include "config/modulations.h"

#include <math.h>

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

static void add_modulation(struct checker *checker, struct chain_plan *chain, const char *path,
                           struct modulation_plan modulation, const struct setting *key) {
    struct arena *arena = checker->arena;
    const struct param_plan target = chain->params[modulation.target];
    struct unit_plan *unit = &chain->units[target.unit];
    const struct param_info *amount =
        amount_param(arena, target.info, chain->units[modulation.modulator].name);
    modulation.amount = chain_plan_add_param(
        chain, arena,
        (struct param_plan){arena_printf(arena, "%s/%s/%s", path, target.info->name, key->name),
                            amount, check_value(checker, key, amount), target.unit});
    struct modulation_plan *modulations = arena_grow(
        arena, (void *)unit->modulations, (size_t)unit->modulation_count, sizeof *modulations);
    modulations[unit->modulation_count++] = modulation;
    unit->modulations = modulations;
}

void read_modulations(struct checker *checker, struct chain_plan *chain, struct run_order *order,
                      const struct mod_targets *targets) {
    const struct setting *mod = check_group(checker, targets->mod);
    FOR_MEMBERS(target, mod) {
        const int found = name_index(target->name, targets->names.items, targets->names.count);
        if (found < 0) {
            check_unknown(checker, target, "continuous parameter", target->name, targets->names);
            continue;
        }
        if (target->kind != SETTING_GROUP) {
            errors_add(checker->errors, target, "expected %s = { MODULATOR = AMOUNT; }",
                       target->name);
            continue;
        }
        for (int i = 0; i < target->count && !check_gave_up(checker); i++) {
            const struct setting *key = &target->items[i];
            const struct modulation_plan modulation = {
                .target = targets->params[found],
                .modulator = run_order_find_modulator(order, targets->unit, key)};
            if (modulation.modulator >= 0)
                add_modulation(checker, chain, targets->path, modulation, key);
        }
    }
}
