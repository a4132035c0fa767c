/* One effect or modulator: its keys, its sources and its parameters. */
#include <string.h>

#include "config/sections.h"
#include "dsp/unit.h"

int draft_add_control(struct draft *draft, struct param_plan control) {
    struct chain_plan *chain = draft->chain;
    chain->params = arena_grow(draft->loader->arena, chain->params, (size_t)chain->param_count,
                               sizeof *chain->params);
    chain->params[chain->param_count] = control;
    draft->loader->param_count++;
    return chain->param_count++;
}

/* A group whose keys are parameters: a unit, or one of its bands. */
struct owner {
    const struct setting *group;
    const char *path;
    struct strings keys;
    struct strings targets; /* the keys that take `mod` */
    int *params;            /* of the targets */
};

static void add_params(struct draft *draft, int unit, struct owner *owner,
                       const struct param_info *params, int count) {
    struct loader *loader = draft->loader;
    for (int i = 0; i < count; i++) {
        const struct param_info *param = &params[i];
        const int control = draft_add_control(
            draft, (struct param_plan){
                       arena_printf(loader->arena, "%s/%s", owner->path, param->name), param,
                       check_value(loader, setting_find(owner->group, param->name), param), unit});
        strings_add(loader->scratch, &owner->keys, param->name);
        if (param->kind != PARAM_NUMBER)
            continue;
        owner->params = arena_grow(loader->scratch, owner->params, (size_t)owner->targets.count,
                                   sizeof *owner->params);
        owner->params[owner->targets.count] = control;
        strings_add(loader->scratch, &owner->targets, param->name);
    }
}

static void add_keys(struct loader *loader, struct owner *owner, struct strings keys) {
    for (int i = 0; i < keys.count; i++)
        strings_add(loader->scratch, &owner->keys, keys.items[i]);
}

/* Returns an owner for each band. */
static struct owner *read_bands(struct draft *draft, int index, const struct owner *whole) {
    struct loader *loader = draft->loader;
    struct unit_plan *unit = &draft->chain->units[index];
    const struct setting *written = check_group(loader, setting_find(whole->group, "bands"));
    const size_t most = written ? (size_t)written->count : 0;
    struct owner *owners = arena_alloc(loader->scratch, most, sizeof *owners);
    struct band_plan *bands = arena_alloc(loader->arena, most, sizeof *bands);
    unit->bands = bands;
    FOR_ITEMS (band, written) {
        if (unit->band_count == unit->type->max_bands) {
            errors_add(loader->errors, band, "%s has more than %d bands", unit->name,
                       unit->type->max_bands);
            break;
        }
        if (name_index(band->name, whole->keys.items, whole->keys.count) >= 0)
            errors_add(loader->errors, band, "a band cannot be named \"%s\", like a key of its eq",
                       band->name);
        if (!check_name(loader, band) || !check_group(loader, band))
            continue;
        struct owner *owner = &owners[unit->band_count];
        owner->group = band;
        owner->path = arena_printf(loader->scratch, "%s/%s", unit->name, band->name);
        add_params(draft, index, owner, unit->type->band_params, unit->type->band_param_count);
        add_keys(loader, owner, STRINGS("mod", "channels"));
        check_keys(loader, band, owner->keys);
        bands[unit->band_count++] = (struct band_plan){
            arena_printf(loader->arena, "%s", band->name),
            draft->listens_to ? check_channels(loader, setting_find(band, "channels"), draft->chain)
                              : 0};
    }
    return owners;
}

/* Lays out all parameters but the modulations' amounts, and returns the bands' owners. */
static struct owner *read_params(struct draft *draft, int index, struct owner *whole) {
    struct loader *loader = draft->loader;
    struct unit_plan *unit = &draft->chain->units[index];
    const struct unit_type *type = unit->type;
    struct owner *bands = NULL;

    unit->first_param = draft->chain->param_count;
    add_params(draft, index, whole, type->params, type->param_count);
    add_params(draft, index, whole, unit->extra_params, unit->extra_count);
    add_keys(loader, whole, STRINGS("type", "mod"));
    for (int i = 0; i < type->key_count; i++)
        strings_add(loader->scratch, &whole->keys, type->keys[i].name);
    if (type->band_params)
        bands = read_bands(draft, index, whole);
    unit->kernel_param_count = draft->chain->param_count - unit->first_param;

    if (type->role == UNIT_EFFECT) {
        add_params(draft, index, whole, blend_params, BLEND_PARAMS);
        add_keys(loader, whole, STRINGS("from", "channels"));
    } else if (type->listens) {
        add_keys(loader, whole, STRINGS("from"));
    }
    check_keys(loader, whole->group, whole->keys);
    return bands;
}

/* An effect's index below `end`, or PLAN_INPUT. */
static int find_source(struct draft *draft, const struct setting *item, int end) {
    struct loader *loader = draft->loader;
    const int first = draft->chain->modulator_count;
    const char *name = check_text(loader, item, "input");
    const int found = name_index(name, draft->names.items, draft->names.count);
    if (found >= first && found < end)
        return found;
    if (found >= end) {
        errors_add(loader->errors, item, "from: \"%s\" must be written before the effect it feeds",
                   name);
    } else if (strcmp(name, "input") != 0) {
        struct strings known = {0};
        strings_add(loader->scratch, &known, "input");
        for (int i = first; i < end; i++)
            strings_add(loader->scratch, &known, draft->names.items[i]);
        check_unknown(loader, item, "source", name, known);
    }
    return PLAN_INPUT;
}

static void read_sources(struct draft *draft, int index, const struct setting *key) {
    struct unit_plan *unit = &draft->chain->units[index];
    const bool effect = unit->type->role == UNIT_EFFECT;
    const struct setting list = check_list(key);
    if (key && (list.count < 1 || list.count > (effect ? draft->names.count : 1))) {
        errors_add(draft->loader->errors, key, "from must name %s",
                   effect ? "\"input\", an earlier effect, or a list of them, each once"
                          : "\"input\" or one effect");
        key = NULL;
    }
    unit->from_count = key ? list.count : 1;
    int *from = arena_alloc(draft->loader->arena, (size_t)unit->from_count, sizeof *from);
    from[0] = effect && index > draft->chain->modulator_count ? index - 1 : PLAN_INPUT;
    for (int i = 0; key && i < list.count; i++)
        from[i] = find_source(draft, &list.items[i], effect ? index : draft->names.count);
    unit->from = from;
    if (!effect)
        draft->listens_to[index] = from[0];
}

void read_unit(struct draft *draft, int index, const struct setting *written) {
    struct loader *loader = draft->loader;
    struct unit_plan *unit = &draft->chain->units[index];
    const bool effect = index >= draft->chain->modulator_count;
    unit->name = draft->names.items[index];
    const struct typed typed = resolve_type(loader, written);
    if (!typed.type)
        return;
    if ((typed.type->role == UNIT_EFFECT) != effect) {
        errors_add(loader->errors, written, "%s: the type %s belongs under %s", unit->name,
                   typed.type->name, effect ? "modulators" : "effects");
        return;
    }
    unit->type = typed.type;
    unit->type_name = check_text(loader, setting_find(written, "type"), NULL);
    struct owner whole = {.group = typed.group, .path = unit->name};
    if (unit->type->band_params)
        whole.group = import_eq(draft, unit, whole.group);
    if (unit->type->configure)
        unit->type->configure(unit, whole.group, loader->arena, loader->errors);

    const struct owner *bands = read_params(draft, index, &whole);
    if (effect || unit->type->listens)
        read_sources(draft, index, setting_find(whole.group, "from"));
    unit->channels =
        check_channels(loader, effect ? setting_find(whole.group, "channels") : NULL, draft->chain);
    read_modulations(draft, index, whole.group, whole.path, whole.targets, whole.params);
    for (int i = 0; bands && i < unit->band_count; i++)
        read_modulations(draft, index, bands[i].group, bands[i].path, bands[i].targets,
                         bands[i].params);
    unit->param_count = draft->chain->param_count - unit->first_param;
}

void check_named_type(struct loader *loader, const struct setting *written) {
    const struct typed typed = resolve_type(loader, written);
    if (!typed.type)
        return;
    struct arena arena = {0};
    struct loader trial = *loader;
    trial.arena = &arena;
    struct unit_plan unit = {.name = written->name, .type = typed.type};
    struct chain_plan chain = {.units = &unit};

    /* A type may leave its lists and expressions for each effect to complete. */
    struct errors incomplete = {0};
    if (unit.type->configure)
        unit.type->configure(&unit, typed.group, &arena, &incomplete);
    read_params(&(struct draft){.loader = &trial, .chain = &chain}, 0,
                &(struct owner){.group = typed.group, .path = unit.name});
    arena_free(&incomplete.arena);
    arena_free(&arena);
}
