#include "daemon/web/query.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "daemon/base/describe.h"
#include "daemon/control/commands.h"
#include "dsp/unit.h"

enum { NO_ACCESS, READ, WRITE, READ_WRITE };

/* A reply with more methods than this would hold up the loop, so it goes one level deep. */
enum { MAX_METHODS = 20000 };

static const char *const attributes[] = {"FULL_PATH", "CONTENTS",    "TYPE", "ACCESS",  "VALUE",
                                         "RANGE",     "DESCRIPTION", "UNIT", "CLIPMODE"};
enum { REQUIRED_ATTRIBUTES = 3 };

/* The part of the tree at `path`. */
struct branch {
    struct arena arena;
    const char *path;
    size_t length;
    bool shallow;
    json_t *root; /* NULL until something is found there */
};

static bool holds(const struct branch *branch, const char *address) {
    return strncmp(address, branch->path, branch->length) == 0 &&
           (address[branch->length] == '/' || !address[branch->length]);
}

static json_t *new_node(const char *address, size_t length) {
    return json_pack("{ss# si}", "FULL_PATH", length ? address : "/", length ? (int)length : 1,
                     "ACCESS", NO_ACCESS);
}

/* The node at `address`, made along with its containers; NULL if the reply leaves it out. */
static json_t *node_at(struct branch *branch, const char *address) {
    if (!holds(branch, address))
        return NULL;
    if (!branch->root)
        branch->root = new_node(address, branch->length);
    json_t *node = branch->root;
    for (const char *part = address + branch->length; *part;) {
        if (!json_object_get(node, "CONTENTS"))
            json_object_set_new(node, "CONTENTS", json_object());
        if (branch->shallow && node != branch->root)
            return NULL;
        json_t *contents = json_object_get(node, "CONTENTS");
        const char *name = part + 1;
        part = strchrnul(name, '/');
        node = json_object_getn(contents, name, (size_t)(part - name));
        if (!node) {
            node = new_node(address, (size_t)(part - address));
            json_object_setn_new(contents, name, (size_t)(part - name), node);
        }
    }
    return node;
}

static void add(struct branch *branch, const char *address, json_t *more) {
    json_object_update(node_at(branch, address), more);
    json_decref(more);
}

static void describe(struct branch *branch, const char *address, const char *description) {
    add(branch, address, json_pack("{ss}", "DESCRIPTION", description));
}

static const char *unit_of(const struct param_info *param) {
    static const char *const own[] = {"Hz", "ms", "dB", "degrees"};
    static const char *const theirs[] = {"time.hz", "time.ms", "gain.db", "angle.degree"};
    const int known = param->unit ? name_index(param->unit, own, COUNT_OF(own)) : -1;
    return param == &tempo_param ? "time.bpm" : known < 0 ? param->unit : theirs[known];
}

static json_t *range_of(const struct param_info *param) {
    json_t *range = param->choices || param->kind == PARAM_SWITCH
                        ? json_object()
                        : json_pack("{so so}", "MIN", describe_value(param, param->min), "MAX",
                                    describe_value(param, param->max));
    if (param->choices || param->kind == PARAM_SWITCH || param->step > 1) {
        json_t *values = json_array();
        for (int value = (int)param->min; value <= (int)param->max;
             value += param->step > 1 ? (int)param->step : 1)
            json_array_append_new(values, describe_value(param, (float)value));
        json_object_set_new(range, "VALS", values);
    }
    return range;
}

static void add_method(struct branch *branch, const char *address, const struct param_info *param,
                       float value, int access) {
    static const char *const types[] = {"f", "f", "i", "s", "T"};
    json_t *node = node_at(branch, address);
    if (!node)
        return;
    json_object_update_new(
        node, json_pack("{ss si s[o] s[o] s[s] ss}", "TYPE", types[param->kind], "ACCESS", access,
                        "VALUE", describe_value(param, value), "RANGE", range_of(param), "CLIPMODE",
                        access == READ ? "none" : "both", "DESCRIPTION", param->help));
    if (unit_of(param))
        json_object_set_new(node, "UNIT", json_pack("[s]", unit_of(param)));
}

static void add_chain(struct branch *branch, const struct core *core, int index) {
    static const struct param_info meter = {PARAM_LINEAR("", "dB", -120, 24, 0),
                                            .help = "The peak level"};
    const struct chain_config *chain = &core_plan(core)->chains[index];
    const struct handle_status status = handle_status(core_handle(core, index));
    const char *address = arena_printf(&branch->arena, "/%s", chain->plan.name);
    describe(branch, address, chain->description);
    FOR_EACH (unit, chain->plan.units, chain->plan.unit_count)
        describe(branch, arena_printf(&branch->arena, "%s/%s", address, unit->name),
                 unit->type->help);
    add_method(branch, arena_printf(&branch->arena, "%s/meter/in", address), &meter,
               status.meter_in, READ);
    add_method(branch, arena_printf(&branch->arena, "%s/meter/out", address), &meter,
               status.meter_out, READ);
}

static void add_commands(struct branch *branch, const struct core *core) {
    describe(branch, "/sweepd", "The daemon as a whole");
    for (int i = 0; i < commands_count(); i++) {
        const struct command *command = commands_at(i);
        if (command->type)
            add(branch, command->address,
                json_pack("{ss si ss}", "TYPE", command->type, "ACCESS", WRITE, "DESCRIPTION",
                          command->help));
    }
    json_t *names = json_array();
    for (int i = 0; i < core_preset_count(core); i++)
        json_array_append_new(names, json_string(core_preset_at(core, i).name));
    add(branch, PRESET_LOAD_ADDRESS, json_pack("{s[{sO}]}", "RANGE", "VALS", names));
    add(branch, PRESET_MORPH_ADDRESS,
        json_pack("{s[{sO} {sO} {si si}]}", "RANGE", "VALS", names, "VALS", names, "MIN", 0, "MAX",
                  1));
    json_decref(names);
}

static void add_current_preset(struct branch *branch, const struct current_preset *preset) {
    add(branch, PRESET_CURRENT_ADDRESS,
        json_pack("{ss si s[oi] ss}", "TYPE", "si", "ACCESS", READ, "VALUE",
                  json_text(current_preset_name(preset)), current_preset_is_changed(preset),
                  "DESCRIPTION", "The current preset, and 1 if it has been changed since"));
}

/* /norm answers when asked for, but is not listed at the root: clients would show all twice. */
static void add_parameters(struct branch *branch, const struct tree *tree, bool norm) {
    const size_t prefix = norm ? strlen(NORM_PREFIX) : 0;
    const struct branch plain = {.path = branch->path + prefix, .length = branch->length - prefix};
    int count = 0;
    for (int i = 0; i < tree_count(tree); i++)
        count += holds(&plain, tree_at(tree, i)->address);
    branch->shallow = count > MAX_METHODS;
    for (int i = 0; i < tree_count(tree); i++) {
        const struct parameter *parameter = tree_at(tree, i);
        const struct param_info *param = parameter->info;
        char address[512];
        if (!norm) {
            add_method(branch, parameter->address, param, parameter->value, READ_WRITE);
        } else if (holds(&plain, parameter->address)) {
            snprintf(address, sizeof address, NORM_PREFIX "%s", parameter->address);
            add_method(branch, address, &(struct param_info){.max = 1, .help = param->help},
                       param_to_position(param, param->min, param->max, parameter->value),
                       READ_WRITE);
        }
    }
}

static json_t *build(const struct control *control, const char *path) {
    const struct core *core = control_core(control);
    struct branch branch = {.path = path, .length = strlen(path)};
    branch.length -= branch.length && path[branch.length - 1] == '/';
    const bool norm =
        holds(&(struct branch){.path = NORM_PREFIX, .length = strlen(NORM_PREFIX)}, path);
    add_parameters(&branch, core_tree(core), norm);
    describe(&branch, "", "sweepd");
    for (int i = 0; i < core_plan(core)->chain_count; i++)
        add_chain(&branch, core, i);
    add_commands(&branch, core);
    add_current_preset(&branch, control_preset(control));
    arena_free(&branch.arena);
    return branch.root;
}

static json_t *host_info(const struct core *core) {
    char host[65] = "", name[80];
    gethostname(host, sizeof host - 1);
    snprintf(name, sizeof name, "sweepd on %s", host);
    json_t *extensions = json_pack("{sb sb sb sb}", "HTML", true, "LISTEN", true, "IGNORE", true,
                                   "PATH_CHANGED", true);
    for (int i = REQUIRED_ATTRIBUTES; i < COUNT_OF(attributes); i++)
        json_object_set_new(extensions, attributes[i], json_true());
    return json_pack("{so so si ss}", "NAME", json_text(name), "EXTENSIONS", extensions, "OSC_PORT",
                     core_plan(core)->osc.port, "OSC_TRANSPORT", "UDP");
}

int query_answer(const struct control *control, const char *path, const char *attribute,
                 json_t **answer) {
    if (strcmp(attribute, "HOST_INFO") == 0) {
        *answer = host_info(control_core(control));
        return HTTP_OK;
    }
    json_t *node = build(control, path);
    if (!node || !*attribute) {
        *answer = node;
        return node ? HTTP_OK : HTTP_NOT_FOUND;
    }
    json_t *value = json_object_get(node, attribute);
    *answer = value ? json_pack("{sO}", attribute, value) : NULL;
    json_decref(node);
    if (name_index(attribute, attributes, COUNT_OF(attributes)) < 0)
        return HTTP_BAD_REQUEST;
    return *answer ? HTTP_OK : HTTP_NO_CONTENT;
}
