#include "config/unit_params.h"

#include <string.h>

#include "config/shadow.h"
#include "dsp/unit.h"

/* A group whose keys are parameters: a unit, or one of its bands. */
struct param_group {
    struct checker *checker;
    struct chain_plan *chain;
    const struct setting *settings;
    const char *path;
    struct strings own;  /* the names of the user's parameters */
    struct strings keys; /* all that it may have */
    struct mod_targets *targets;
};

/* Returns what the user calls this built-in key. */
static const char *add_key(struct param_group *group, const char *name) {
    name = shadow_name(group->checker->scratch, group->own, name);
    strings_add(group->checker->scratch, &group->keys, name);
    return name;
}

static void add_param(struct param_group *group, const struct param_info *param) {
    struct checker *checker = group->checker;
    struct mod_targets *targets = group->targets;
    const float value = check_value(checker, setting_find(group->settings, param->name), param);
    const char *path = arena_printf(checker->arena, "%s/%s", group->path, param->name);
    const int index = chain_plan_add_param(group->chain, checker->arena,
                                           (struct param_plan){path, param, value, targets->unit});
    strings_add(checker->scratch, &group->keys, param->name);
    if (param->kind != PARAM_NUMBER)
        return;
    targets->params =
        arena_grow(checker->scratch, targets->params, (size_t)targets->names.count, sizeof index);
    targets->params[targets->names.count] = index;
    strings_add(checker->scratch, &targets->names, param->name);
}

static void add_built_in_params(struct param_group *group, const struct param_info *params,
                                int count) {
    FOR_EACH (param, params, count)
        add_param(group, shadow_param(group->checker->arena, group->own, param));
}

static void add_mod(struct param_group *group) {
    const char *name = add_key(group, "mod");
    group->targets->mod = setting_find(group->settings, name);
    group->targets->path = arena_printf(group->checker->scratch, "%s/%s", group->path, name);
}

static struct band_plan read_band(const struct param_group *whole, const struct unit_type *type,
                                  const struct setting *settings, struct mod_targets *targets) {
    struct checker *checker = whole->checker;
    struct param_group band = {checker, whole->chain, settings,
                               arena_printf(checker->scratch, "%s/%s", whole->path, settings->name),
                               .targets = targets};
    targets->unit = whole->targets->unit;
    add_built_in_params(&band, type->band_params, type->band_param_count);
    add_mod(&band);
    add_key(&band, "channels");
    check_keys(checker, settings, band.keys);

    /* A named type is checked in a chain that has no channels. */
    const struct setting *channels =
        whole->chain->channels ? setting_find(settings, "channels") : NULL;
    return (struct band_plan){arena_printf(checker->arena, "%s", settings->name),
                              check_channels(checker, channels, whole->chain)};
}

static void read_bands(const struct param_group *whole, struct unit_plan *unit) {
    struct checker *checker = whole->checker;
    const struct setting *written = check_group(checker, setting_find(whole->settings, "bands"));
    struct band_plan *bands =
        arena_alloc(checker->arena, written ? (size_t)written->count : 0, sizeof *bands);
    unit->bands = bands;
    FOR_MEMBERS(band, written) {
        if (unit->band_count == unit->type->max_bands) {
            errors_add(checker->errors, band, "%s has more than %d bands", unit->name,
                       unit->type->max_bands);
            break;
        }
        if (strcmp(band->name, "mod") == 0)
            errors_add(checker->errors, band,
                       "a band cannot be named \"mod\", as the addresses of its eq's modulations "
                       "start with that");
        if (!check_name(checker, band) || !check_group(checker, band))
            continue;
        const int index = unit->band_count++;
        bands[index] = read_band(whole, unit->type, band, &whole->targets[1 + index]);
    }
}

const struct mod_targets *read_unit_params(struct checker *checker, struct chain_plan *chain,
                                           int index, const struct setting *group) {
    struct unit_plan *unit = &chain->units[index];
    const struct unit_type *type = unit->type;
    const struct setting *bands = type->band_params ? setting_find(group, "bands") : NULL;
    struct mod_targets *targets =
        arena_alloc(checker->scratch, 1 + (size_t)(bands ? bands->count : 0), sizeof *targets);
    struct param_group whole = {checker, chain, group, unit->name, .targets = targets};
    whole.own = shadow_own_names(checker->scratch, type, group);
    targets->unit = index;

    unit->first_param = chain->param_count;
    add_built_in_params(&whole, type->params, type->param_count);
    FOR_EACH (param, unit->extra_params, unit->extra_count)
        add_param(&whole, param);
    add_key(&whole, "type");
    add_mod(&whole);
    FOR_EACH (key, type->keys, type->key_count)
        add_key(&whole, key->name);
    if (type->band_params)
        read_bands(&whole, unit);
    unit->kernel_param_count = chain->param_count - unit->first_param;

    if (type->role == UNIT_EFFECT) {
        add_built_in_params(&whole, blend_params, BLEND_PARAMS);
        add_key(&whole, "from");
        add_key(&whole, "channels");
    } else if (type->listens) {
        add_key(&whole, "from");
    }
    check_keys(checker, group, whole.keys);
    return targets;
}
