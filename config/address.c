#include "config/address.h"

#include <string.h>

enum { MAX_SUGGESTIONS = 4096 };

/* What follows "NAME/" at the start of `text`, or NULL. */
static const char *after(const char *text, const char *name) {
    const size_t length = name ? strlen(name) : 0;
    return name && strncmp(text, name, length) == 0 && text[length] == '/' ? text + length + 1
                                                                           : NULL;
}

struct lookup {
    const struct param_info *param;
    bool excused; /* its unit has errors of its own, and so no parameters */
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
            return (struct lookup){chain->params[i].info};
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

static void report_dangling(struct checker *checker, const struct plan *plan,
                            const struct setting *at, const char *address) {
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
