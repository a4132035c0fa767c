/* `chains`: each one's node, channels and units. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/sections.h"
#include "dsp/graph.h"

enum { MAX_CHAINS = 128, MAX_UNITS = 256, MAX_CONTROLS = 500000, USUAL_RATE = 48000 };

/* PipeWire's names. AUX0 to AUX63 are positions too. */
static const char *const positions[] = {
    "FL",  "FR",  "FC",  "LFE",  "RL",   "RR",  "SL",  "SR",   "MONO", "FLC", "FRC", "RC",
    "TC",  "TFL", "TFC", "TFR",  "TRL",  "TRC", "TRR", "RLC",  "RRC",  "FLW", "FRW", "LFE2",
    "FLH", "FCH", "FRH", "TFLC", "TFRC", "TSL", "TSR", "LLFE", "RLFE", "BC",  "BLC", "BRC"};

static void set_usual_positions(struct loader *loader, struct chain_plan *chain) {
    static const char *const layouts[][8] = {
        [1] = {"MONO"},
        [2] = {"FL", "FR"},
        [3] = {"FL", "FR", "LFE"},
        [4] = {"FL", "FR", "RL", "RR"},
        [5] = {"FL", "FR", "FC", "RL", "RR"},
        [6] = {"FL", "FR", "FC", "LFE", "RL", "RR"},
        [7] = {"FL", "FR", "FC", "LFE", "RC", "SL", "SR"},
        [8] = {"FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"},
    };
    for (int c = 0; c < chain->channels; c++)
        chain->positions[c] = chain->channels < COUNT_OF(layouts)
                                  ? layouts[chain->channels][c]
                                  : arena_printf(loader->arena, "AUX%d", c);
}

static const char *read_position(struct loader *loader, const struct setting *item) {
    const char *name = check_text(loader, item, "FL");
    for (int i = 0; i < COUNT_OF(positions); i++) {
        if (strcasecmp(name, positions[i]) == 0)
            return positions[i];
    }
    char *end = NULL;
    const bool aux = strncasecmp(name, "AUX", 3) == 0 && isdigit((unsigned char)name[3]);
    const long number = aux ? strtol(name + 3, &end, 10) : 0;
    if (aux && !*end && number < 64)
        return arena_printf(loader->arena, "AUX%ld", number);
    check_unknown(loader, item, "position", name,
                  (struct strings){(const char **)positions, COUNT_OF(positions)});
    return name;
}

static struct strings read_position_list(struct loader *loader, const struct setting *key) {
    const struct setting list = check_list(key);
    struct strings names = {0};
    if (list.count < 1 || list.count > DSP_MAX_CHANNELS) {
        errors_add(loader->errors, key, "%s must list from 1 to 32 positions", key->name);
        return names;
    }
    FOR_EACH (item, list.items, list.count) {
        const char *name = read_position(loader, item);
        if (name_index(name, names.items, names.count) >= 0)
            errors_add(loader->errors, item, "the position %s is listed twice", name);
        strings_add(loader->arena, &names, name);
    }
    return names;
}

static void read_positions(struct loader *loader, struct chain_plan *chain,
                           const struct setting *key) {
    const bool listed = key && key->kind != SETTING_NUMBER;
    const struct strings names = listed ? read_position_list(loader, key) : (struct strings){0};
    if (!names.count) {
        chain->channels = check_integer(loader, listed ? NULL : key, 1, DSP_MAX_CHANNELS, 2);
        set_usual_positions(loader, chain);
    }
    for (int c = 0; c < names.count; c++)
        chain->positions[chain->channels++] = names.items[c];
}

/* `input_channels` or `output_channels`. `by_default` is the node that has a device on that side
 * without naming one. */
static struct strings read_device_channels(struct loader *loader, const struct chain_config *chain,
                                           const struct setting *key, enum node_kind by_default) {
    const char *side = by_default == NODE_SOURCE ? "input" : "output";
    const char *device = by_default == NODE_SOURCE ? chain->input : chain->output;
    const int channels = chain->plan.channels;
    if (!key)
        return (struct strings){0};
    const struct setting list = check_list(key);
    FOR_EACH (item, list.items, list.count) {
        if (item->kind != SETTING_NUMBER)
            continue;
        errors_add(loader->errors, key,
                   "%s takes positions, such as \"FR\" or \"AUX1\", not numbers; `sweepctl "
                   "devices` lists each device's",
                   key->name);
        return (struct strings){0};
    }
    const struct strings names = read_position_list(loader, key);
    if (!device && chain->node != by_default)
        errors_add(loader->errors, key,
                   "%s picks a device's ports, and this chain has no %s device", key->name, side);
    else if (names.count > 1 && channels > 1 && names.count != channels)
        errors_add(loader->errors, key,
                   "%s lists %d positions for %d channels; list one, or one for each channel",
                   key->name, names.count, channels);
    return names;
}

static const char *read_device(struct loader *loader, const struct setting *key,
                               enum node_kind node, enum node_kind lacks) {
    const char *name = check_text(loader, key, NULL);
    if (name && node == lacks)
        errors_add(loader->errors, key,
                   "a %s has no %s to name: programs connect to it. To join two devices, use "
                   "node = \"filter\"",
                   node == NODE_SINK ? "sink" : "source", key->name);
    else if (name && !*name)
        errors_add(loader->errors, key, "%s is empty; leave it out for the default", key->name);
    return name;
}

static void read_node(struct loader *loader, struct chain_config *chain,
                      const struct setting *group) {
    static const char *const kinds[] = {"sink", "source", "filter"};
    static const struct param_info node = {PARAM_CHOICES("node", kinds)};
    chain->node = (enum node_kind)check_value(loader, setting_find(group, "node"), &node);
    chain->input = read_device(loader, setting_find(group, "input"), chain->node, NODE_SINK);
    chain->output = read_device(loader, setting_find(group, "output"), chain->node, NODE_SOURCE);
    chain->description = check_text(loader, setting_find(group, "description"),
                                    arena_printf(loader->arena, "sweepd %s", group->name));
    const struct setting *properties = setting_find(group, "properties");
    chain->properties = check_texts(loader, properties);
    for (int i = 0; i < chain->properties.count; i++) {
        const char *text = chain->properties.items[i];
        if (*text == '=' || !strchr(text, '='))
            errors_add(loader->errors, properties, "the property \"%.80s\" must be \"key=value\"",
                       text);
    }
}

/* NULL if there are none, or too many. */
static const struct setting *name_units(struct draft *draft, const struct setting *key) {
    struct loader *loader = draft->loader;
    const struct setting *units = check_group(loader, key);
    if (units && units->count > MAX_UNITS) {
        errors_add(loader->errors, &units->items[MAX_UNITS], "a chain has at most %d %s", MAX_UNITS,
                   units->name);
        return NULL;
    }
    const int earlier = draft->names.count;
    FOR_ITEMS (unit, units) {
        if (check_name(loader, unit) && name_index(unit->name, draft->names.items, earlier) >= 0)
            errors_add(loader->errors, unit, "\"%s\" is already the name of a modulator",
                       unit->name);
        strings_add(loader->scratch, &draft->names, arena_printf(loader->arena, "%s", unit->name));
    }
    return units;
}

static void read_units(struct draft *draft, const struct setting *units, int first) {
    struct loader *loader = draft->loader;
    for (int i = 0; units && i < units->count; i++) {
        if (check_gave_up(loader) || loader->param_count > MAX_CONTROLS)
            return;
        read_unit(draft, first + i, &units->items[i]);
        if (loader->param_count > MAX_CONTROLS)
            errors_add(loader->errors, &units->items[i], "the config has more than %d parameters",
                       MAX_CONTROLS);
    }
}

static void read_chain(struct loader *loader, struct chain_config *config,
                       const struct setting *group) {
    static const struct param_info ceiling = {PARAM_LINEAR("ceiling", "dB", -96, 120, 6)};
    struct chain_plan *chain = &config->plan;
    check_keys(loader, group,
               STRINGS("node", "input", "output", "input_channels", "output_channels", "channels",
                       "description", "properties", "level", "mix", "bypass", "ceiling", "effects",
                       "modulators"));
    chain->name = arena_printf(loader->arena, "%s", group->name);
    chain->ceiling = check_value(loader, setting_find(group, "ceiling"), &ceiling);
    read_node(loader, config, group);
    read_positions(loader, chain, setting_find(group, "channels"));
    config->input_channels =
        read_device_channels(loader, config, setting_find(group, "input_channels"), NODE_SOURCE);
    config->output_channels =
        read_device_channels(loader, config, setting_find(group, "output_channels"), NODE_SINK);

    struct draft draft = {.loader = loader, .chain = chain};
    FOR_EACH (param, blend_params, BLEND_PARAMS)
        draft_add_control(&draft, (struct param_plan){
                                      param->name, param,
                                      check_value(loader, setting_find(group, param->name), param),
                                      PLAN_NONE});

    const struct setting *modulators = name_units(&draft, setting_find(group, "modulators"));
    chain->modulator_count = draft.names.count;
    const struct setting *effects = name_units(&draft, setting_find(group, "effects"));
    chain->unit_count = draft.names.count;
    chain->units = arena_alloc(loader->arena, (size_t)chain->unit_count, sizeof *chain->units);
    draft.listens_to = arena_alloc(loader->scratch, (size_t)chain->modulator_count, sizeof(int));
    for (int i = 0; i < chain->modulator_count; i++)
        draft.listens_to[i] = PLAN_INPUT;
    read_units(&draft, modulators, 0);
    read_units(&draft, effects, chain->modulator_count);
}

void read_chains(struct loader *loader, const struct setting *root) {
    struct plan *plan = loader->plan;
    const struct setting *key = setting_find(root, "chains"), *chains = check_group(loader, key);
    if (!key || (chains && !chains->count))
        errors_add(
            loader->errors, key ? key : root,
            "there must be at least one chain: chains = { main = { effects = { ... }; }; };");
    if (!chains)
        return;
    if (chains->count > MAX_CHAINS) {
        errors_add(loader->errors, &chains->items[MAX_CHAINS], "there are more than %d chains",
                   MAX_CHAINS);
        return;
    }
    plan->chains = arena_alloc(loader->arena, (size_t)chains->count, sizeof *plan->chains);
    size_t bytes = 0;
    FOR_ITEMS (group, chains) {
        check_name(loader, group);
        if (!check_group(loader, group))
            continue;
        struct chain_config *chain = &plan->chains[plan->chain_count++];
        read_chain(loader, chain, group);
        if (loader->errors->count)
            continue;
        bytes += graph_state_bytes(&chain->plan, USUAL_RATE);
        if (bytes > GRAPH_MAX_STATE_BYTES)
            errors_add(loader->errors, group,
                       "with this chain, delay memory passes the limit of 1 GiB");
    }
}
