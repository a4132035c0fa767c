#include "config/plan.h"

#include <stdlib.h>

const struct param_info tempo_param = {PARAM_LINEAR("tempo", NULL, 20, 400, 120),
                                       .help = "Beats a minute, for everything that has sync"};

void strings_add(struct arena *arena, struct strings *strings, const char *text) {
    strings->items =
        arena_grow(arena, strings->items, (size_t)strings->count, sizeof *strings->items);
    strings->items[strings->count++] = text;
}

void plan_free(struct plan *plan) {
    if (plan)
        arena_free(&plan->arena);
    free(plan);
}
