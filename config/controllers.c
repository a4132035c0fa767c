/* What names parameters by their address: `presets`, `osc.map` and `midi.map`. */
#include <string.h>

#include "config/sections.h"

enum { MAX_TARGETS = 16, MAX_ADDRESS = 256, MAX_SUGGESTIONS = 4096 };

/* What follows "NAME/" at the start of `text`, or NULL. */
static const char *after(const char *text, const char *name) {
    const size_t length = name ? strlen(name) : 0;
    return name && strncmp(text, name, length) == 0 && text[length] == '/' ? text + length + 1
                                                                           : NULL;
}

struct found {
    const struct param_info *param;
    bool excused; /* its unit has errors of its own, and so no parameters */
};

static struct found find_in_chain(const struct chain_plan *chain, const char *path) {
    int first = 0, count = BLEND_PARAMS;
    FOR_EACH (unit, chain->units, chain->unit_count) {
        if (!after(path, unit->name))
            continue;
        if (!unit->type)
            return (struct found){.excused = true};
        first = unit->first_param;
        count = unit->param_count;
    }
    for (int i = first; i < first + count; i++) {
        if (strcmp(chain->params[i].path, path) == 0)
            return (struct found){chain->params[i].info};
    }
    return (struct found){0};
}

static struct found find_param(const struct plan *plan, const char *address) {
    if (strcmp(address, TEMPO_ADDRESS) == 0)
        return (struct found){&tempo_param};
    for (int i = 0; address[0] == '/' && i < plan->chain_count; i++) {
        const char *path = after(address + 1, plan->chains[i].plan.name);
        if (path)
            return find_in_chain(&plan->chains[i].plan, path);
    }
    return (struct found){.excused = plan->chain_count == 0};
}

static void report_dangling(struct loader *loader, const struct setting *at, const char *address) {
    struct arena arena = {0};
    struct strings known = {0};
    for (int i = 0; i < loader->plan->chain_count; i++) {
        const struct chain_plan *chain = &loader->plan->chains[i].plan;
        for (int c = 0; c < chain->param_count && known.count < MAX_SUGGESTIONS; c++)
            strings_add(&arena, &known,
                        arena_printf(&arena, "/%s/%s", chain->name, chain->params[c].path));
    }
    check_unknown(loader, at, "parameter", address, known);
    arena_free(&arena);
}

static const struct param_info *need_param(struct loader *loader, const struct setting *at,
                                           const char *address) {
    const struct found found = find_param(loader->plan, address);
    if (!found.param && !found.excused && !check_gave_up(loader))
        report_dangling(loader, at, address);
    return found.param;
}

/* A preset may repeat the groups that addresses leave out, as when a chain is pasted into it. */
static const char *without_wrappers(struct arena *arena, const char *address) {
    static const char *const wrappers[] = {"/effects/", "/modulators/", "/bands/"};
    char *plain = arena_printf(arena, "%s", strcmp(address, "/tempo") ? address : TEMPO_ADDRESS);
    for (int i = 0; i < COUNT_OF(wrappers); i++) {
        char *at = strstr(plain + 1, wrappers[i]);
        const char *rest = at ? at + strlen(wrappers[i]) - 1 : NULL;
        if (at)
            memmove(at, rest, strlen(rest) + 1);
    }
    return plain;
}

static void read_values(struct loader *loader, struct preset *preset, const char *prefix,
                        const struct setting *group) {
    FOR_ITEMS (item, group) {
        const char *address = arena_printf(loader->scratch, "%s/%s", prefix, item->name);
        if (item->kind == SETTING_GROUP) {
            read_values(loader, preset, address, item);
            continue;
        }
        if (!find_param(loader->plan, address).param)
            address = without_wrappers(loader->scratch, address);
        const struct param_info *param = need_param(loader, item, address);
        if (!param)
            continue;
        preset->values = arena_grow(loader->arena, preset->values, (size_t)preset->count,
                                    sizeof *preset->values);
        preset->values[preset->count++] = (struct preset_value){
            arena_printf(loader->arena, "%s", address), check_value(loader, item, param)};
    }
}

void read_presets(struct loader *loader, const struct setting *presets) {
    struct plan *plan = loader->plan;
    plan->presets =
        arena_alloc(loader->arena, presets ? (size_t)presets->count : 0, sizeof *plan->presets);
    FOR_ITEMS (group, presets) {
        struct preset *preset = &plan->presets[plan->preset_count++];
        preset->name = arena_printf(loader->arena, "%s", group->name);
        read_values(loader, preset, "", check_group(loader, group));
    }
}

/* `min` and `max` are one value for all targets, or a list with one for each. */
static float read_end(struct loader *loader, const struct setting *key, int index, int count,
                      const struct param_info *param, float absent) {
    const struct setting list = check_list(key);
    if (list.count == 1 || list.count == count)
        return check_value(loader, &list.items[list.count == 1 ? 0 : index], param);
    if (key && index == 0)
        errors_add(loader->errors, key, "%s must be one value, or one for each address in to",
                   key->name);
    return absent;
}

static struct map_target read_target(struct loader *loader, const struct setting *entry,
                                     const struct setting *to, int index, int count) {
    struct map_target target = {.address = check_text(loader, to, NULL)};
    const struct param_info *param = target.address ? need_param(loader, to, target.address) : NULL;
    if (param) {
        target.min = read_end(loader, setting_find(entry, "min"), index, count, param, param->min);
        target.max = read_end(loader, setting_find(entry, "max"), index, count, param, param->max);
    }
    return target;
}

static void check_address(struct loader *loader, const struct setting *at, const char *address) {
    const struct plan *plan = loader->plan;
    bool taken = address[0] == '/' && (after(address + 1, "sweepd") || after(address + 1, "norm") ||
                                       find_param(plan, address).param);
    for (int i = 0; i < plan->osc.map_count; i++)
        taken |= strcmp(plan->osc.map[i].address, address) == 0;
    if (address[0] != '/' || strpbrk(address, " \t\n#*,?[]{}") || strlen(address) > MAX_ADDRESS)
        errors_add(loader->errors, at,
                   "address must start with /, and hold no space and none of # * , ? [ ] { }");
    else if (taken)
        errors_add(loader->errors, at, "the address %s is already in use", address);
}

void read_osc_map(struct loader *loader, const struct setting *map) {
    struct plan *plan = loader->plan;
    const struct setting list = check_list(map);
    plan->osc.map = arena_alloc(loader->arena, (size_t)list.count, sizeof *plan->osc.map);
    for (int i = 0; i < list.count && !check_gave_up(loader); i++) {
        const struct setting *entry = check_group(loader, &list.items[i]);
        check_keys(loader, entry, STRINGS("address", "to", "min", "max"));
        const struct setting *address = setting_find(entry, "address");
        const struct setting to = check_list(setting_find(entry, "to"));
        if (entry && (!address || to.count < 1 || to.count > MAX_TARGETS))
            errors_add(loader->errors, entry,
                       "a mapping needs an address, and in to from 1 to 16 parameters");
        if (!address || to.count > MAX_TARGETS)
            continue;
        struct osc_mapping mapping = {
            .address = check_text(loader, address, "/"),
            .targets = arena_alloc(loader->arena, (size_t)to.count, sizeof *mapping.targets),
            .target_count = to.count};
        check_address(loader, address, mapping.address);
        for (int t = 0; t < to.count; t++)
            mapping.targets[t] = read_target(loader, entry, &to.items[t], t, to.count);
        plan->osc.map[plan->osc.map_count++] = mapping;
    }
}

static struct midi_mapping read_midi_mapping(struct loader *loader, const struct setting *entry) {
    const struct setting *cc = setting_find(entry, "cc"), *to = setting_find(entry, "to");
    const struct setting *program = setting_find(entry, "program");
    struct midi_mapping mapping = {
        .channel = check_integer(loader, setting_find(entry, "channel"), 1, 16, 0),
        .cc = check_integer(loader, cc, 0, 127, -1),
        .program = check_integer(loader, program, 0, 127, -1),
        .preset = check_text(loader, setting_find(entry, "preset"), NULL)};
    check_keys(loader, entry,
               program ? STRINGS("program", "channel", "preset")
                       : STRINGS("cc", "channel", "to", "min", "max", "program"));
    if (cc && to)
        mapping.target = read_target(loader, entry, to, 0, 1);
    else if (!program || !mapping.preset)
        errors_add(loader->errors, entry, "a MIDI mapping needs cc and to, or program and preset");
    return mapping;
}

void read_midi(struct loader *loader, const struct setting *midi) {
    struct plan *plan = loader->plan;
    check_keys(loader, midi, STRINGS("map", "input"));
    plan->midi.inputs = check_texts(loader, setting_find(midi, "input"));
    const struct setting list = check_list(setting_find(midi, "map"));
    plan->midi.map = arena_alloc(loader->arena, (size_t)list.count, sizeof *plan->midi.map);
    for (int i = 0; i < list.count && !check_gave_up(loader); i++) {
        if (check_group(loader, &list.items[i]))
            plan->midi.map[plan->midi.map_count++] = read_midi_mapping(loader, &list.items[i]);
    }
}
