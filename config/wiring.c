#include "config/wiring.h"

#include <string.h>

#include "dsp/unit.h"

struct wiring {
    struct checker *checker;
    struct chain_plan *chain;
    struct strings names; /* of all its units, in the plan's order */
    int *listens_to;      /* for each modulator: the last effect that it needs, or PLAN_INPUT */
};

struct wiring *wiring_new(struct checker *checker, struct chain_plan *chain) {
    struct arena *scratch = checker->scratch;
    struct wiring *wiring = arena_alloc(scratch, 1, sizeof *wiring);
    *wiring = (struct wiring){checker, chain};
    FOR_EACH (unit, chain->units, chain->unit_count)
        strings_add(scratch, &wiring->names, unit->name);
    wiring->listens_to = arena_alloc(scratch, (size_t)chain->modulator_count, sizeof(int));
    for (int i = 0; i < chain->modulator_count; i++)
        wiring->listens_to[i] = PLAN_INPUT;
    return wiring;
}

/* An effect's index below `end`, or PLAN_INPUT. */
static int find_source(struct wiring *wiring, const struct setting *item, int end) {
    struct checker *checker = wiring->checker;
    const int first = wiring->chain->modulator_count;
    const char *name = check_text(checker, item, "input");
    const int found = name_index(name, wiring->names.items, wiring->names.count);
    if (found >= first && found < end)
        return found;
    if (found >= end) {
        errors_add(checker->errors, item, "from: \"%s\" must be written before the effect it feeds",
                   name);
    } else if (strcmp(name, "input") != 0) {
        struct strings known = {0};
        strings_add(checker->scratch, &known, "input");
        for (int i = first; i < end; i++)
            strings_add(checker->scratch, &known, wiring->names.items[i]);
        check_unknown(checker, item, "source", name, known);
    }
    return PLAN_INPUT;
}

void wiring_read_sources(struct wiring *wiring, int index, const struct setting *key) {
    struct unit_plan *unit = &wiring->chain->units[index];
    const bool effect = unit->type->role == UNIT_EFFECT;
    const struct setting list = check_list(key);
    if (key && (list.count < 1 || list.count > (effect ? wiring->names.count : 1))) {
        errors_add(wiring->checker->errors, key, "from must name %s",
                   effect ? "\"input\", an earlier effect, or a list of them, each once"
                          : "\"input\" or one effect");
        key = NULL;
    }
    unit->from_count = key ? list.count : 1;
    int *from = arena_alloc(wiring->checker->arena, (size_t)unit->from_count, sizeof *from);
    from[0] = effect && index > wiring->chain->modulator_count ? index - 1 : PLAN_INPUT;
    for (int i = 0; key && i < list.count; i++)
        from[i] = find_source(wiring, &list.items[i], effect ? index : wiring->names.count);
    unit->from = from;
    if (!effect)
        wiring->listens_to[index] = from[0];
}

int wiring_find_modulator(struct wiring *wiring, int unit, const struct setting *key) {
    struct checker *checker = wiring->checker;
    const struct strings modulators = {wiring->names.items, wiring->chain->modulator_count};
    const int found = name_index(key->name, modulators.items, modulators.count);
    if (found < 0) {
        check_unknown(checker, key, "modulator", key->name, modulators);
    } else if (found >= unit) {
        errors_add(checker->errors, key, "%s must be written before the modulator that it moves",
                   key->name);
    } else if (unit >= modulators.count && wiring->listens_to[found] >= unit) {
        errors_add(checker->errors, key, "%s listens to %s, so it can move only later effects",
                   key->name, wiring->names.items[wiring->listens_to[found]]);
    } else {
        if (unit < modulators.count && wiring->listens_to[found] > wiring->listens_to[unit])
            wiring->listens_to[unit] = wiring->listens_to[found];
        return found;
    }
    return -1;
}
