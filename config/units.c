#include "config/units.h"

#include "config/eq_import.h"
#include "config/shadow.h"
#include "config/types.h"
#include "config/unit_params.h"
#include "dsp/unit.h"

enum { MAX_UNITS = 256, MAX_PARAMS = 500000 };

struct unit_reader {
    struct checker *checker;
    const struct setting *types;
    struct eq_importer *importer;
    int param_count; /* of the chains that are finished */
    bool full;       /* there are too many parameters, and an error says so */
};

static void check_named_type(const struct unit_reader *reader, const struct setting *written) {
    const struct resolved_type resolved = resolve_type(reader->checker, reader->types, written);
    if (!resolved.type)
        return;
    struct arena arena = {0};
    struct checker trial = {&arena, &arena, reader->checker->errors};
    struct unit_plan unit = {.name = written->name, .type = resolved.type};
    struct chain_plan chain = {.units = &unit};

    /* A type may leave its lists and expressions for each effect to complete. */
    struct errors incomplete = {0};
    if (unit.type->configure)
        unit.type->configure(&unit, shadow_built_in_keys(&arena, unit.type, resolved.group), &arena,
                             &incomplete);
    read_unit_params(&trial, &chain, 0, resolved.group);
    arena_free(&incomplete.arena);
    arena_free(&arena);
}

struct unit_reader *unit_reader_new(struct checker *checker, const struct setting *types,
                                    struct load_report *report) {
    struct unit_reader *reader = arena_alloc(checker->scratch, 1, sizeof *reader);
    *reader = (struct unit_reader){checker, types, eq_importer_new(checker, report)};
    FOR_MEMBERS(type, types) {
        if (!check_gave_up(checker))
            check_named_type(reader, type);
    }
    return reader;
}

static void read_unit(const struct unit_reader *reader, struct chain_plan *chain,
                      struct run_order *order, int index, const struct setting *written) {
    struct checker *checker = reader->checker;
    struct unit_plan *unit = &chain->units[index];
    const bool effect = index >= chain->modulator_count;
    const struct resolved_type resolved = resolve_type(checker, reader->types, written);
    if (!resolved.type)
        return;
    if ((resolved.type->role == UNIT_EFFECT) != effect) {
        errors_add(checker->errors, written, "%s: the type %s belongs under %s", unit->name,
                   resolved.type->name, effect ? "modulators" : "effects");
        return;
    }
    unit->type = resolved.type;
    unit->type_name = check_text(checker, setting_find(written, "type"), NULL);
    const struct setting *group = unit->type->band_params
                                      ? import_eq(reader->importer, chain, unit, resolved.group)
                                      : resolved.group;
    const struct setting *built_in = shadow_built_in_keys(checker->scratch, unit->type, group);
    if (unit->type->configure)
        unit->type->configure(unit, built_in, checker->arena, checker->errors);

    const struct mod_targets *targets = read_unit_params(checker, chain, index, group);
    if (effect || unit->type->listens)
        run_order_read_sources(order, index, setting_find(built_in, "from"));
    unit->channels =
        check_channels(checker, effect ? setting_find(built_in, "channels") : NULL, chain);
    for (int i = 0; i <= unit->band_count; i++)
        read_modulations(checker, chain, order, &targets[i]);
    unit->param_count = chain->param_count - unit->first_param;
}

/* Adds the names of a group of units. Returns the group; NULL if there are none, or too many. */
static const struct setting *name_units(struct checker *checker, struct strings *names,
                                        const struct setting *key) {
    const struct setting *units = check_group(checker, key);
    if (units && units->count > MAX_UNITS) {
        errors_add(checker->errors, &units->items[MAX_UNITS], "a chain has at most %d %s",
                   MAX_UNITS, units->name);
        return NULL;
    }
    const int earlier = names->count;
    FOR_MEMBERS(unit, units) {
        if (check_name(checker, unit) && name_index(unit->name, names->items, earlier) >= 0)
            errors_add(checker->errors, unit, "\"%s\" is already the name of a modulator",
                       unit->name);
        strings_add(checker->scratch, names, unit->name);
    }
    return units;
}

static void read_group(struct unit_reader *reader, struct chain_plan *chain,
                       struct run_order *order, const struct setting *units, int index) {
    FOR_MEMBERS(written, units) {
        if (check_gave_up(reader->checker) || reader->full)
            return;
        read_unit(reader, chain, order, index++, written);
        reader->full = reader->param_count + chain->param_count > MAX_PARAMS;
        if (reader->full)
            errors_add(reader->checker->errors, written, "the config has more than %d parameters",
                       MAX_PARAMS);
    }
}

void read_units(struct unit_reader *reader, struct chain_plan *chain, const struct setting *group) {
    struct checker *checker = reader->checker;
    struct strings names = {0};
    const struct setting *modulators =
        name_units(checker, &names, setting_find(group, "modulators"));
    chain->modulator_count = names.count;
    const struct setting *effects = name_units(checker, &names, setting_find(group, "effects"));
    chain->unit_count = names.count;
    chain->units = arena_alloc(checker->arena, (size_t)names.count, sizeof *chain->units);
    for (int i = 0; i < names.count; i++)
        chain->units[i].name = arena_printf(checker->arena, "%s", names.items[i]);

    struct run_order *order = run_order_new(checker, chain);
    read_group(reader, chain, order, modulators, 0);
    read_group(reader, chain, order, effects, chain->modulator_count);
    reader->param_count += chain->param_count;
}
