#include "config/run_order.h"

#include <string.h>

#include "dsp/unit.h"

struct run_order {
    struct checker *checker;
    struct chain_plan *chain;
    struct strings names; /* of all its units, in the plan's order */
    int *listens_to;      /* for each modulator: the last effect that it needs, or PLAN_INPUT */
};

struct run_order *run_order_new(struct checker *checker, struct chain_plan *chain) {
    struct arena *scratch = checker->scratch;
    struct run_order *order = arena_alloc(scratch, 1, sizeof *order);
    *order = (struct run_order){checker, chain};
    FOR_EACH (unit, chain->units, chain->unit_count)
        strings_add(scratch, &order->names, unit->name);
    order->listens_to = arena_alloc(scratch, (size_t)chain->modulator_count, sizeof(int));
    for (int i = 0; i < chain->modulator_count; i++)
        order->listens_to[i] = PLAN_INPUT;
    return order;
}

/* An effect's index below `end`, or PLAN_INPUT. */
static int find_source(struct run_order *order, const struct setting *item, int end) {
    struct checker *checker = order->checker;
    const int first = order->chain->modulator_count;
    const char *name = check_text(checker, item, "input");
    const int found = name_index(name, order->names.items, order->names.count);
    if (found >= first && found < end)
        return found;
    if (found >= end) {
        errors_add(checker->errors, item, "from: \"%s\" must be written before the effect it feeds",
                   name);
    } else if (strcmp(name, "input") != 0) {
        struct strings known = {0};
        strings_add(checker->scratch, &known, "input");
        for (int i = first; i < end; i++)
            strings_add(checker->scratch, &known, order->names.items[i]);
        check_unknown(checker, item, "source", name, known);
    }
    return PLAN_INPUT;
}

void run_order_read_sources(struct run_order *order, int index, const struct setting *key) {
    struct unit_plan *unit = &order->chain->units[index];
    const bool effect = unit->type->role == UNIT_EFFECT;
    const struct setting list = check_list(key);
    if (key && (list.count < 1 || list.count > (effect ? order->names.count : 1))) {
        errors_add(order->checker->errors, key, "from must name %s",
                   effect ? "\"input\", an earlier effect, or a list of them, each once"
                          : "\"input\" or one effect");
        key = NULL;
    }
    unit->from_count = key ? list.count : 1;
    int *from = arena_alloc(order->checker->arena, (size_t)unit->from_count, sizeof *from);
    from[0] = effect && index > order->chain->modulator_count ? index - 1 : PLAN_INPUT;
    for (int i = 0; key && i < list.count; i++)
        from[i] = find_source(order, &list.items[i], effect ? index : order->names.count);
    unit->from = from;
    if (!effect)
        order->listens_to[index] = from[0];
}

int run_order_find_modulator(struct run_order *order, int unit, const struct setting *key) {
    struct checker *checker = order->checker;
    const struct strings modulators = {order->names.items, order->chain->modulator_count};
    const int found = name_index(key->name, modulators.items, modulators.count);
    if (found < 0) {
        check_unknown(checker, key, "modulator", key->name, modulators);
    } else if (found >= unit) {
        errors_add(checker->errors, key, "%s must be written before the modulator that it moves",
                   key->name);
    } else if (unit >= modulators.count && order->listens_to[found] >= unit) {
        errors_add(checker->errors, key, "%s listens to %s, so it can move only later effects",
                   key->name, order->names.items[order->listens_to[found]]);
    } else {
        if (unit < modulators.count && order->listens_to[found] > order->listens_to[unit])
            order->listens_to[unit] = order->listens_to[found];
        return found;
    }
    return -1;
}
