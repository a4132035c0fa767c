/* Whether a reload needs a new graph at all. */
#include <string.h>

#include "dsp/graph.h"

static bool same_bytes(const void *a, const void *b, size_t size) {
    return size == 0 || memcmp(a, b, size) == 0;
}

static bool same_range(const struct param_info *a, const struct param_info *b) {
    return a->kind == b->kind && a->curve == b->curve && a->min == b->min && a->max == b->max;
}

static bool same_unit(const struct unit_plan *a, const struct unit_plan *b) {
    if (a->type != b->type || strcmp(a->name, b->name) != 0 || a->channels != b->channels ||
        a->param_count != b->param_count || a->from_count != b->from_count ||
        a->modulation_count != b->modulation_count || a->band_count != b->band_count ||
        a->data_size != b->data_size)
        return false;
    for (int i = 0; i < a->band_count; i++) {
        if (a->bands[i].channels != b->bands[i].channels)
            return false;
    }
    return same_bytes(a->from, b->from, sizeof *a->from * a->from_count) &&
           same_bytes(a->modulations, b->modulations,
                      sizeof *a->modulations * a->modulation_count) &&
           same_bytes(a->data, b->data, a->data_size);
}

bool graph_same_shape(const struct chain_plan *a, const struct chain_plan *b) {
    if (a->channels != b->channels || a->ceiling != b->ceiling || a->unit_count != b->unit_count ||
        a->param_count != b->param_count)
        return false;
    for (int i = 0; i < a->unit_count; i++) {
        if (!same_unit(&a->units[i], &b->units[i]))
            return false;
    }
    for (int i = 0; i < a->param_count; i++) {
        if (strcmp(a->params[i].path, b->params[i].path) != 0 ||
            !same_range(a->params[i].info, b->params[i].info))
            return false;
    }
    return true;
}
