#include <string.h>

#include "daemon/base/describe.h"
#include "daemon/tool/json_output.h"
#include "daemon/tool/local.h"
#include "dsp/registry.h"

enum { WIDTH = 100, INDENT = 22 };

static json_t *describe_params(const struct param_info *params, int count) {
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, describe_param(&params[i], params, count));
    return list;
}

static json_t *describe_type(const struct unit_type *type) {
    json_t *keys = json_array();
    for (int i = 0; i < type->key_count; i++)
        json_array_append_new(
            keys, json_pack("{ss ss}", "name", type->keys[i].name, "help", type->keys[i].help));
    const bool effect = type->role == UNIT_EFFECT;
    return json_pack("{ss ss ss ss so so so so}", "name", type->name, "role",
                     effect ? "effect" : "modulator", "help", type->help, "advice", type->advice,
                     "params", describe_params(type->params, type->param_count), "band_params",
                     describe_params(type->band_params, type->band_param_count), "common_params",
                     describe_params(blend_params, effect ? BLEND_PARAMS : 0), "keys", keys);
}

/* The cursor is at `indent`. */
static void print_wrapped(const char *text, int indent) {
    for (int column = indent; *text;) {
        const int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > WIDTH)
            column = printf("\n%*s", indent, "") - 1;
        column += printf("%s%.*s", column > indent ? " " : "", length, text);
        text += length + strspn(text + length, " ");
    }
    putchar('\n');
}

static const char *range_of(struct arena *arena, const struct param_info *param) {
    if (param->kind == PARAM_SWITCH)
        return "true or false (false)";
    if (param->kind == PARAM_CHOICE)
        return arena_printf(arena, "%s (%s)",
                            names_listed(arena, param->choices, (int)param->max + 1),
                            param->choices[(int)param->initial]);
    return arena_printf(arena, "%.7g to %.7g%s%s (%.7g)", param->min, param->max,
                        param->unit ? " " : "", param->unit ? param->unit : "", param->initial);
}

static void print_params(const char *title, const struct param_info *params, int count) {
    struct arena arena = {0};
    if (count)
        printf("\n%s\n", title);
    for (int i = 0; i < count; i++) {
        printf("  %-*s", INDENT - 2, params[i].name);
        print_wrapped(arena_printf(&arena, "%s. %s", range_of(&arena, &params[i]), params[i].help),
                      INDENT);
    }
    arena_free(&arena);
}

static void print_type(const struct unit_type *type) {
    printf("%s: %s\n\n", type->name, type->help);
    print_wrapped(type->advice, 0);
    print_params("Live parameters, with their defaults:", type->params, type->param_count);
    print_params("Of each band:", type->band_params, type->band_param_count);
    print_params("As on every effect:", blend_params, type->role == UNIT_EFFECT ? BLEND_PARAMS : 0);
    for (int i = 0; i < type->key_count; i++) {
        printf("%s  %-*s", i ? "" : "\nChanged only by a reload:\n", INDENT - 2,
               type->keys[i].name);
        print_wrapped(type->keys[i].help, INDENT);
    }
}

static void print_all(void) {
    for (int i = 0; i < registry_count(); i++) {
        const struct unit_type *type = registry_at(i);
        if (i == 0 || type->role != registry_at(i - 1)->role)
            puts(type->role == UNIT_EFFECT ? "Effects:" : "\nModulators:");
        printf("  %-11s%s\n", type->name, type->help);
    }
    puts("\n`sweepctl effects TYPE` lists a type's parameters.");
}

static int refuse_type(const char *name) {
    struct arena arena = {0};
    const char **names = arena_alloc(&arena, (size_t)registry_count(), sizeof *names);
    for (int i = 0; i < registry_count(); i++)
        names[i] = registry_at(i)->name;
    const char *nearest = nearest_name(name, names, registry_count());
    tool_fail("unknown type \"%s\"; try %s", name,
              nearest ? nearest : names_listed(&arena, names, registry_count()));
    arena_free(&arena);
    return TOOL_FAILED;
}

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)options;
    const char *name = NULL;
    bool as_json = false;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--json") == 0)
            as_json = true;
        else if (name || argv[i][0] == '-')
            return TOOL_USAGE;
        else
            name = argv[i];
    }
    const struct unit_type *type = name ? registry_find(name) : NULL;
    if (name && !type)
        return refuse_type(name);
    if (as_json) {
        json_t *json = type ? describe_type(type) : json_array();
        for (int i = 0; !type && i < registry_count(); i++)
            json_array_append_new(json, describe_type(registry_at(i)));
        json_output_print(json);
        json_decref(json);
    } else if (type) {
        print_type(type);
    } else {
        print_all();
    }
    return TOOL_DONE;
}

DEFINE_COMMAND(effects) = {
    .name = "effects",
    .usage = "[TYPE] [--json]",
    .help = "list the effects and modulators, or one's parameters",
    .run = run,
};
