#include "config/mappings.h"

#include <string.h>

#include "config/address.h"

enum { MAX_TARGETS = 16, MAX_ADDRESS = 256 };

/* `min` and `max` are one value for all targets, or a list with one for each. */
static float read_end(struct checker *checker, const struct setting *key, int index, int count,
                      const struct param_info *param, float absent) {
    const struct setting list = check_list(key);
    if (list.count == 1 || list.count == count)
        return check_value(checker, &list.items[list.count == 1 ? 0 : index], param);
    if (key && index == 0)
        errors_add(checker->errors, key, "%s must be one value, or one for each address in to",
                   key->name);
    return absent;
}

static struct map_target read_target(struct checker *checker, const struct plan *plan,
                                     const struct setting *entry, const struct setting *to,
                                     int index, int count) {
    struct map_target target = {.address = check_text(checker, to, NULL)};
    const struct param_info *param =
        target.address ? address_check(checker, plan, to, target.address) : NULL;
    if (param) {
        target.travel.min = read_end(checker, setting_find(entry, "min"), index, count, param, param->min);
        target.travel.max = read_end(checker, setting_find(entry, "max"), index, count, param, param->max);
    }
    return target;
}

static void check_address(struct checker *checker, const struct plan *plan,
                          const struct setting *at, const char *address) {
    bool taken = strncmp(address, "/sweepd/", strlen("/sweepd/")) == 0 ||
                 strncmp(address, "/norm/", strlen("/norm/")) == 0 || address_find(plan, address);
    for (int i = 0; i < plan->maps.osc_count; i++)
        taken |= strcmp(plan->maps.osc[i].address, address) == 0;
    if (address[0] != '/' || strpbrk(address, " \t\n#*,?[]{}") || strlen(address) > MAX_ADDRESS)
        errors_add(checker->errors, at,
                   "address must start with /, and hold no space and none of # * , ? [ ] { }");
    else if (taken)
        errors_add(checker->errors, at, "the address %s is already in use", address);
}

void claim_osc_map(struct checker *checker, struct plan *plan, const struct setting *map) {
    const struct setting list = check_list(map);
    struct strings addresses = {0};
    FOR_EACH (entry, list.items, list.count) {
        const struct setting *address = setting_find(entry, "address");
        if (address && address->kind == SETTING_TEXT && strlen(address->text) <= MAX_ADDRESS)
            strings_add(checker->scratch, &addresses, address->text);
    }
    address_vacate(checker, plan, addresses);
}

void read_osc_map(struct checker *checker, struct plan *plan, const struct setting *map) {
    const struct setting list = check_list(map);
    plan->maps.osc = arena_alloc(checker->arena, (size_t)list.count, sizeof *plan->maps.osc);
    for (int i = 0; i < list.count && !check_gave_up(checker); i++) {
        const struct setting *entry = check_group(checker, &list.items[i]);
        check_keys(checker, entry, STRINGS("address", "to", "min", "max"));
        const struct setting *address = setting_find(entry, "address");
        const struct setting to = check_list(setting_find(entry, "to"));
        if (entry && (!address || to.count < 1 || to.count > MAX_TARGETS))
            errors_add(checker->errors, entry,
                       "a mapping needs an address, and in to from 1 to 16 parameters");
        if (!address || to.count > MAX_TARGETS)
            continue;
        struct osc_mapping mapping = {
            .address = check_text(checker, address, "/"),
            .targets = arena_alloc(checker->arena, (size_t)to.count, sizeof *mapping.targets),
            .target_count = to.count};
        check_address(checker, plan, address, mapping.address);
        for (int t = 0; t < to.count; t++)
            mapping.targets[t] = read_target(checker, plan, entry, &to.items[t], t, to.count);
        plan->maps.osc[plan->maps.osc_count++] = mapping;
    }
}

static struct midi_mapping read_midi_mapping(struct checker *checker, const struct plan *plan,
                                             const struct setting *entry) {
    const struct setting *cc = setting_find(entry, "cc"), *to = setting_find(entry, "to");
    const struct setting *program = setting_find(entry, "program");
    struct midi_mapping mapping = {
        {program ? SOURCE_PROGRAM : SOURCE_CC, check_integer(checker, program ? program : cc, 0, 127, 0),
        check_integer(checker, setting_find(entry, "channel"), 1, 16, ANY_CHANNEL), ANY_BANK},
        {TARGET_COMMAND, PRESET_LOAD_ADDRESS, check_text(checker, setting_find(entry, "preset"), NULL)}};
    check_keys(checker, entry,
               program ? STRINGS("program", "channel", "preset")
                       : STRINGS("cc", "channel", "to", "min", "max", "program"));
    if (cc && to)
        mapping.target = read_target(checker, plan, entry, to, 0, 1);
    else if (!program || !mapping.target.preset)
        errors_add(checker->errors, entry, "a MIDI mapping needs cc and to, or program and preset");
    return mapping;
}

void read_midi(struct checker *checker, struct plan *plan, const struct setting *midi) {
    check_keys(checker, midi, STRINGS("map", "input", "output", "clock"));
    plan->midi.outputs = check_texts(checker, setting_find(midi, "output"));
    plan->midi.clock = check_bool(checker, setting_find(midi, "clock"), false);
    plan->midi.inputs = check_texts(checker, setting_find(midi, "input"));
    const struct setting list = check_list(setting_find(midi, "map"));
    plan->maps.midi = arena_alloc(checker->arena, (size_t)list.count, sizeof *plan->maps.midi);
    for (int i = 0; i < list.count && !check_gave_up(checker); i++) {
        if (check_group(checker, &list.items[i]))
            plan->maps.midi[plan->maps.midi_count++] =
                read_midi_mapping(checker, plan, &list.items[i]);
    }
}
