#include "daemon/web/model.h"

#include <string.h>

#include "daemon/base/describe.h"
#include "dsp/unit.h"

int model_find_chain(const struct core *core, const char *name) {
    for (int i = 0; i < core_plan(core)->chain_count; i++) {
        if (strcmp(core_plan(core)->chains[i].plan.name, name) == 0)
            return i;
    }
    return -1;
}

json_t *model_describe(const struct core *core) {
    const struct plan *plan = core_plan(core);
    json_t *chains = json_array(), *presets = json_array();
    for (int i = 0; i < plan->chain_count; i++)
        json_array_append_new(chains, json_string(plan->chains[i].plan.name));
    for (int i = 0; i < core_preset_count(core); i++) {
        const struct preset_info preset = core_preset_at(core, i);
        json_array_append_new(presets,
                              json_pack("{ss sb}", "name", preset.name, "saved", preset.saved));
    }
    json_t *tempo = describe_param(&tempo_param, NULL, 0);
    json_object_update_new(tempo,
                           json_pack("{ss sf}", "address", TEMPO_ADDRESS, "default", plan->tempo));
    return json_pack("{so so so so}", "chains", chains, "presets", presets, "tempo", tempo,
                     "errors", json_text(core_reload_errors(core)));
}

/* Each one's default is the config's value. `unit` is NULL for the chain's own. */
static json_t *describe_params(const struct chain_plan *chain, const struct unit_plan *unit) {
    const struct param_plan *params = chain->params + (unit ? unit->first_param : 0);
    const struct unit_type *type = unit ? unit->type : &(struct unit_type){0};

    /* The type's table, with the names that its parameters have in this unit. */
    struct arena arena = {0};
    struct param_info *table = arena_alloc(&arena, (size_t)type->param_count, sizeof *table);
    for (int i = 0; i < type->param_count; i++)
        table[i] = *params[i].info;

    json_t *list = json_array();
    FOR_EACH (param, params, unit ? unit->param_count : BLEND_PARAMS) {
        json_t *object = type->band_params ? describe_param(param->info, type->band_params,
                                                            type->band_param_count)
                                           : describe_param(param->info, table, type->param_count);
        json_object_set_new(object, "address", json_sprintf("/%s/%s", chain->name, param->path));
        json_object_set_new(object, "default", describe_value(param->info, param->value));
        json_array_append_new(list, object);
    }
    arena_free(&arena);
    return list;
}

json_t *model_describe_chain(const struct core *core, const char *name) {
    const int index = model_find_chain(core, name);
    if (index < 0)
        return NULL;
    const struct chain_config *chain = &core_plan(core)->chains[index];
    json_t *units = json_array();
    FOR_EACH (unit, chain->plan.units, chain->plan.unit_count)
        json_array_append_new(units, json_pack("{ss ss sb so}", "name", unit->name, "type",
                                               unit->type_name, "modulator",
                                               unit->type->role == UNIT_MODULATOR, "controls",
                                               describe_params(&chain->plan, unit)));
    return json_pack("{ss ss so so}", "name", name, "description", chain->description, "controls",
                     describe_params(&chain->plan, NULL), "units", units);
}
