#include "config/address.h"

#include <string.h>

#include "config/shadow.h"
#include "dsp/unit.h"

enum { MAX_SUGGESTIONS = 4096 };

/* What follows "NAME/" at the start of `text`, or NULL. */
static const char *after(const char *text, const char *name) {
    const size_t length = name ? strlen(name) : 0;
    return name && strncmp(text, name, length) == 0 && text[length] == '/' ? text + length + 1
                                                                           : NULL;
}

struct lookup {
    const struct param_info *param;
    const struct chain_plan *chain; /* NULL for the tempo */
    int index;                      /* in the chain's parameters */
    bool excused;                   /* its unit has errors of its own, and so no parameters */
};

static struct lookup find_in_chain(const struct chain_plan *chain, const char *path) {
    int first = 0, count = BLEND_PARAMS;
    FOR_EACH (unit, chain->units, chain->unit_count) {
        if (!after(path, unit->name))
            continue;
        if (!unit->type)
            return (struct lookup){.excused = true};
        first = unit->first_param;
        count = unit->param_count;
    }
    for (int i = first; i < first + count; i++) {
        if (strcmp(chain->params[i].path, path) == 0)
            return (struct lookup){chain->params[i].info, chain, i};
    }
    return (struct lookup){0};
}

static struct lookup find_param(const struct plan *plan, const char *address) {
    if (strcmp(address, TEMPO_ADDRESS) == 0)
        return (struct lookup){&tempo_param};
    for (int i = 0; address[0] == '/' && i < plan->chain_count; i++) {
        const char *path = after(address + 1, plan->chains[i].plan.name);
        if (path)
            return find_in_chain(&plan->chains[i].plan, path);
    }
    return (struct lookup){.excused = plan->chain_count == 0};
}

const struct param_info *address_find(const struct plan *plan, const char *address) {
    return find_param(plan, address).param;
}

static const char *with_prefix(struct arena *arena, const char *address) {
    const char *slash = strrchr(address, '/'), *name = slash ? slash + 1 : address;
    return arena_printf(arena, "%.*s" SHADOW_PREFIX "%s", (int)(name - address), address, name);
}

/* Whether the user did not name it, and it may do without its address. */
static bool gives_way(const struct chain_plan *chain, int index) {
    const struct param_plan *param = &chain->params[index];
    if (param->unit == PLAN_NONE) {
        const struct strings reserved = STRINGS("mix", "level", "bypass");
        return name_index(param->path, reserved.items, reserved.count) < 0;
    }
    const struct unit_plan *unit = &chain->units[param->unit];
    const int first_extra = unit->first_param + unit->type->param_count;
    const int first_amount = unit->first_param + unit->param_count - unit->modulation_count;
    return index < first_extra ||
           (index >= first_extra + unit->extra_count && index < first_amount);
}

void address_vacate(struct checker *checker, struct plan *plan, struct strings wanted) {
    for (int i = 0; i < wanted.count; i++) {
        const char *address = wanted.items[i];
        const struct lookup found = find_param(plan, address);
        if (!found.chain || !gives_way(found.chain, found.index))
            continue;
        do
            address = with_prefix(checker->arena, address);
        while (name_index(address, wanted.items, wanted.count) >= 0);
        found.chain->params[found.index].path = after(address + 1, found.chain->name);
    }
}

static void report_dangling(struct checker *checker, const struct plan *plan,
                            const struct setting *at, const char *address) {
    const char *moved = with_prefix(checker->scratch, address);
    if (address_find(plan, moved)) {
        errors_add(checker->errors, at,
                   "%.300s is an address of osc.map; the parameter is now at %.300s", address,
                   moved);
        return;
    }
    struct arena arena = {0};
    struct strings known = {0};
    for (int i = 0; i < plan->chain_count; i++) {
        const struct chain_plan *chain = &plan->chains[i].plan;
        for (int c = 0; c < chain->param_count && known.count < MAX_SUGGESTIONS; c++)
            strings_add(&arena, &known,
                        arena_printf(&arena, "/%s/%s", chain->name, chain->params[c].path));
    }
    check_unknown(checker, at, "parameter", address, known);
    arena_free(&arena);
}

const struct param_info *address_check(struct checker *checker, const struct plan *plan,
                                       const struct setting *at, const char *address) {
    const struct lookup found = find_param(plan, address);
    if (!found.param && !found.excused && !check_gave_up(checker))
        report_dangling(checker, plan, at, address);
    return found.param;
}
