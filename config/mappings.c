#include "config/mappings.h"

#include <string.h>

#include "config/address.h"
#include "config/targets.h"

enum { MAX_ADDRESS = 256 };

const char *const midi_source_keys[SOURCE_KINDS] = {"cc",        "cc14",     "note",
                                                    "pitchbend", "pressure", "program"};

/* OSC */

static bool is_well_formed(const char *address) {
    return address[0] == '/' && !strpbrk(address, " \t\n#*,?[]{}") &&
           strlen(address) <= MAX_ADDRESS;
}

static bool is_reserved(const char *address) {
    return strncmp(address, COMMAND_PREFIX, strlen(COMMAND_PREFIX)) == 0 ||
           strncmp(address, "/norm/", strlen("/norm/")) == 0;
}

bool mapping_may_have(const char *address) {
    return is_well_formed(address) && !is_reserved(address);
}

static void check_address(struct checker *checker, const struct plan *plan,
                          const struct setting *at, const char *address) {
    const bool taken =
        is_reserved(address) || address_find(plan, address) || maps_find_osc(&plan->maps, address);
    if (!is_well_formed(address))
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
        if (!entry)
            continue;
        check_keys(checker, entry, STRINGS("address", TARGET_KEYS));
        const struct setting *address = setting_find(entry, "address");
        const struct targets targets = read_targets(checker, plan, entry, MAX_TARGETS, true);
        if (!address) {
            errors_add(checker->errors, entry, "a mapping needs an address");
            continue;
        }
        const struct osc_mapping mapping = {
            check_text(checker, address, "/"), targets.items, targets.count,
            targets.encoding < 0 ? ENCODING_NUMBER : (enum encoding)targets.encoding};
        check_address(checker, plan, address, mapping.address);
        plan->maps.osc[plan->maps.osc_count++] = mapping;
    }
}

/* MIDI */

int midi_source_numbers(enum midi_source_kind kind) {
    return kind == SOURCE_CC14 ? 32 : kind == SOURCE_PITCHBEND || kind == SOURCE_PRESSURE ? 1 : 128;
}

bool midi_source_allows(enum midi_source_kind kind, enum map_action action) {
    return action == MAP_RELATIVE
               ? kind == SOURCE_CC
               : action != MAP_PICKUP || (kind != SOURCE_NOTE && kind != SOURCE_PROGRAM);
}

static bool read_source(struct checker *checker, const struct setting *entry,
                        struct midi_source *source) {
    const struct setting *bank = setting_find(entry, "bank");
    *source = (struct midi_source){
        .channel = check_integer(checker, setting_find(entry, "channel"), 1, 16, ANY_CHANNEL),
        .bank = check_integer(checker, bank, 0, LAST_BANK, ANY_BANK)};
    int found = 0;
    for (enum midi_source_kind kind = 0; kind < SOURCE_KINDS; kind++) {
        const struct setting *key = setting_find(entry, midi_source_keys[kind]);
        const int last = midi_source_numbers(kind) - 1;
        if (last ? !key : !check_bool(checker, key, false))
            continue;
        found++;
        source->kind = kind;
        source->number = last ? check_integer(checker, key, 0, last, 0) : 0;
    }
    if (found != 1)
        errors_add(checker->errors, entry,
                   "a MIDI mapping needs %s of cc, cc14, note, program, pitchbend = true and "
                   "pressure = true",
                   found ? "just one" : "one");
    else if (bank && source->kind != SOURCE_PROGRAM)
        errors_add(checker->errors, bank, "bank goes with program");
    return found == 1;
}

static struct midi_mapping read_midi_mapping(struct checker *checker, struct plan *plan,
                                             const struct setting *entry) {
    check_keys(checker, entry,
               STRINGS("cc", "cc14", "note", "pitchbend", "pressure", "program", "bank", "channel",
                       TARGET_KEYS));
    struct midi_mapping mapping = {0};
    const bool known = read_source(checker, entry, &mapping.source);
    const struct targets targets = read_targets(checker, plan, entry, 1, false);
    if (known && !midi_source_allows(mapping.source.kind, targets.action))
        errors_add(checker->errors, setting_find(entry, "action"),
                   "action \"%s\" is for %s, not for %s", map_action_names[targets.action],
                   targets.action == MAP_RELATIVE ? "cc" : "cc, cc14, pitchbend and pressure",
                   midi_source_keys[mapping.source.kind]);
    if (targets.count)
        mapping.target = targets.items[0];
    if (targets.encoding >= 0)
        mapping.encoding = (enum encoding)targets.encoding;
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
