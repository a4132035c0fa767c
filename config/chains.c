#include "config/chains.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "dsp/graph.h"

enum { MAX_CHAINS = 128, USUAL_RATE = 48000 };

/* PipeWire's names. AUX0 to AUX63 are positions too. */
static const char *const positions[] = {
    "FL",  "FR",  "FC",  "LFE",  "RL",   "RR",  "SL",  "SR",   "MONO", "FLC", "FRC", "RC",
    "TC",  "TFL", "TFC", "TFR",  "TRL",  "TRC", "TRR", "RLC",  "RRC",  "FLW", "FRW", "LFE2",
    "FLH", "FCH", "FRH", "TFLC", "TFRC", "TSL", "TSR", "LLFE", "RLFE", "BC",  "BLC", "BRC"};

static void set_usual_positions(struct checker *checker, struct chain_plan *chain) {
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
                                  : arena_printf(checker->arena, "AUX%d", c);
}

static const char *read_position(struct checker *checker, const struct setting *item) {
    const char *name = check_text(checker, item, "FL");
    for (int i = 0; i < COUNT_OF(positions); i++) {
        if (strcasecmp(name, positions[i]) == 0)
            return positions[i];
    }
    char *end = NULL;
    const bool aux = strncasecmp(name, "AUX", 3) == 0 && isdigit((unsigned char)name[3]);
    const long number = aux ? strtol(name + 3, &end, 10) : 0;
    if (aux && !*end && number < 64)
        return arena_printf(checker->arena, "AUX%ld", number);
    check_unknown(checker, item, "position", name,
                  (struct strings){(const char **)positions, COUNT_OF(positions)});
    return name;
}

static struct strings read_position_list(struct checker *checker, const struct setting *key) {
    const struct setting list = check_list(key);
    struct strings names = {0};
    if (list.count < 1 || list.count > DSP_MAX_CHANNELS) {
        errors_add(checker->errors, key, "%s must list from 1 to 32 positions", key->name);
        return names;
    }
    FOR_EACH (item, list.items, list.count) {
        const char *name = read_position(checker, item);
        if (name_index(name, names.items, names.count) >= 0)
            errors_add(checker->errors, item, "the position %s is listed twice", name);
        strings_add(checker->arena, &names, name);
    }
    return names;
}

static void read_positions(struct checker *checker, struct chain_plan *chain,
                           const struct setting *key) {
    const bool listed = key && key->kind != SETTING_NUMBER;
    const struct strings names = listed ? read_position_list(checker, key) : (struct strings){0};
    if (!names.count) {
        chain->channels = check_integer(checker, listed ? NULL : key, 1, DSP_MAX_CHANNELS, 2);
        set_usual_positions(checker, chain);
    }
    for (int c = 0; c < names.count; c++)
        chain->positions[chain->channels++] = names.items[c];
}

/* `input_channels` or `output_channels`. `by_default` is the node that has a device on that side
 * without naming one. */
static struct strings read_device_channels(struct checker *checker,
                                           const struct chain_config *chain,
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
        errors_add(checker->errors, key,
                   "%s takes positions, such as \"FR\" or \"AUX1\", not numbers; `sweepctl "
                   "devices` lists each device's",
                   key->name);
        return (struct strings){0};
    }
    const struct strings names = read_position_list(checker, key);
    if (!device && chain->node != by_default)
        errors_add(checker->errors, key,
                   "%s picks a device's ports, and this chain has no %s device", key->name, side);
    else if (names.count > 1 && channels > 1 && names.count != channels)
        errors_add(checker->errors, key,
                   "%s lists %d positions for %d channels; list one, or one for each channel",
                   key->name, names.count, channels);
    return names;
}

static const char *read_device(struct checker *checker, const struct setting *key,
                               enum node_kind node, enum node_kind lacks) {
    const char *name = check_text(checker, key, NULL);
    if (name && node == lacks)
        errors_add(checker->errors, key,
                   "a %s has no %s to name: programs connect to it. To join two devices, use "
                   "node = \"filter\"",
                   node == NODE_SINK ? "sink" : "source", key->name);
    else if (name && !*name)
        errors_add(checker->errors, key, "%s is empty; leave it out for the default", key->name);
    return name;
}

static void read_node(struct checker *checker, struct chain_config *chain,
                      const struct setting *group) {
    static const char *const kinds[] = {"sink", "source", "filter"};
    static const struct param_info node = {PARAM_CHOICES("node", kinds)};
    chain->node = (enum node_kind)check_value(checker, setting_find(group, "node"), &node);
    chain->input = read_device(checker, setting_find(group, "input"), chain->node, NODE_SINK);
    chain->output = read_device(checker, setting_find(group, "output"), chain->node, NODE_SOURCE);
    chain->description = check_text(checker, setting_find(group, "description"),
                                    arena_printf(checker->arena, "sweepd %s", group->name));
    const struct setting *properties = setting_find(group, "properties");
    chain->properties = check_texts(checker, properties);
    for (int i = 0; i < chain->properties.count; i++) {
        const char *text = chain->properties.items[i];
        if (*text == '=' || !strchr(text, '='))
            errors_add(checker->errors, properties, "the property \"%.80s\" must be \"key=value\"",
                       text);
    }
}

static void read_chain(struct checker *checker, struct chain_config *config,
                       const struct setting *group) {
    static const struct param_info ceiling = {PARAM_LINEAR("ceiling", "dB", -96, 120, 6)};
    struct chain_plan *chain = &config->plan;
    check_keys(checker, group,
               STRINGS("node", "input", "output", "input_channels", "output_channels", "channels",
                       "description", "properties", "level", "mix", "bypass", "ceiling", "effects",
                       "modulators"));
    chain->name = arena_printf(checker->arena, "%s", group->name);
    chain->ceiling = check_value(checker, setting_find(group, "ceiling"), &ceiling);
    read_node(checker, config, group);
    read_positions(checker, chain, setting_find(group, "channels"));
    config->input_channels =
        read_device_channels(checker, config, setting_find(group, "input_channels"), NODE_SOURCE);
    config->output_channels =
        read_device_channels(checker, config, setting_find(group, "output_channels"), NODE_SINK);

    FOR_EACH (param, blend_params, BLEND_PARAMS) {
        const float value = check_value(checker, setting_find(group, param->name), param);
        chain_plan_add_param(chain, checker->arena,
                             (struct param_plan){param->name, param, value, PLAN_NONE});
    }
}

void read_chains(struct checker *checker, struct unit_reader *units, struct plan *plan,
                 const struct setting *root) {
    const struct setting *key = setting_find(root, "chains"), *chains = check_group(checker, key);
    if (!key || (chains && !chains->count))
        errors_add(
            checker->errors, key ? key : root,
            "there must be at least one chain: chains = { main = { effects = { ... }; }; };");
    if (!chains)
        return;
    if (chains->count > MAX_CHAINS) {
        errors_add(checker->errors, &chains->items[MAX_CHAINS], "there are more than %d chains",
                   MAX_CHAINS);
        return;
    }
    plan->chains = arena_alloc(checker->arena, (size_t)chains->count, sizeof *plan->chains);
    size_t bytes = 0;
    FOR_MEMBERS(group, chains) {
        check_name(checker, group);
        if (!check_group(checker, group))
            continue;
        struct chain_config *chain = &plan->chains[plan->chain_count++];
        read_chain(checker, chain, group);
        read_units(units, &chain->plan, group);
        if (checker->errors->count)
            continue;
        bytes += graph_state_bytes(&chain->plan, USUAL_RATE);
        if (bytes > GRAPH_MAX_STATE_BYTES)
            errors_add(checker->errors, group,
                       "with this chain, delay memory passes the limit of 1 GiB");
    }
}
