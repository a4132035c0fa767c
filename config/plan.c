#include "config/plan.h"

#include <stdlib.h>
#include <string.h>

const struct param_info tempo_param = {PARAM_LINEAR("tempo", NULL, 20, 400, 120),
                                       .help = "Beats a minute, for everything that has sync"};

void strings_add(struct arena *arena, struct strings *strings, const char *text) {
    strings->items =
        arena_grow(arena, strings->items, (size_t)strings->count, sizeof *strings->items);
    strings->items[strings->count++] = text;
}

const struct osc_mapping *maps_find_osc(const struct maps *maps, const char *address) {
    FOR_EACH (mapping, maps->osc, maps->osc_count) {
        if (strcmp(mapping->address, address) == 0)
            return mapping;
    }
    return NULL;
}

bool mapping_only_sets(const struct osc_mapping *mapping) {
    FOR_EACH (target, mapping->targets, mapping->target_count) {
        if (target->kind != TARGET_PARAMETER || target->travel.action != MAP_SET)
            return false;
    }
    return true;
}

void plan_free(struct plan *plan) {
    if (!plan)
        return;
    arena_free(&plan->warnings.arena);
    arena_free(&plan->arena);
    free(plan);
}
