#include "config/load.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/parse.h"
#include "config/prepass.h"
#include "config/sections.h"
#include "config/text_file.h"
#include "dsp/registry.h"

#define SYSTEM_CONFIG "/etc/sweepd/sweepd.conf"
#define BUILT_IN_NAME "(built-in config)"

const struct param_info tempo_param = {PARAM_LINEAR("tempo", NULL, 20, 400, 120),
                                       .help = "Beats a minute, for everything that has sync"};

static const char built_in[] = {
#include "config/sweepd.conf.inc"
};

char *config_user_path(const char *variable, const char *in_home, const char *name) {
    const char *base = getenv(variable), *home = getenv("HOME");
    char *path = NULL;
    if (base && base[0] == '/')
        return asprintf(&path, "%s/%s", base, name) < 0 ? NULL : path;
    return !home || asprintf(&path, "%s/%s/%s", home, in_home, name) < 0 ? NULL : path;
}

char *config_default_path(void) {
    char *path = config_user_path("XDG_CONFIG_HOME", ".config", "sweepd/sweepd.conf");
    if (path && access(path, F_OK) == 0)
        return path;
    free(path);
    return access(SYSTEM_CONFIG, F_OK) == 0 ? strdup(SYSTEM_CONFIG) : NULL;
}

static void read_root(struct loader *loader, const struct setting *root) {
    static const struct param_info smoothing = {PARAM_LINEAR("smoothing", "ms", 0, 60000, 20)};
    struct plan *plan = loader->plan;
    check_keys(loader, root,
               STRINGS("chains", "types", "presets", "smoothing", "tempo", "watch", "network",
                       "osc", "web", "midi"));
    plan->smoothing = check_value(loader, setting_find(root, "smoothing"), &smoothing);
    plan->tempo = check_value(loader, setting_find(root, "tempo"), &tempo_param);
    plan->watch = check_bool(loader, setting_find(root, "watch"), true);

    loader->types = check_group(loader, setting_find(root, "types"));
    FOR_ITEMS (type, loader->types) {
        if (registry_find(type->name))
            errors_add(loader->errors, type, "\"%s\" is a built-in type; choose another name",
                       type->name);
        else if (!check_gave_up(loader))
            check_named_type(loader, type);
    }
    read_chains(loader, root);
    read_presets(loader, check_group(loader, setting_find(root, "presets")));
    read_network(loader, root);
    read_midi(loader, check_group(loader, setting_find(root, "midi")));
}

/* A slip in a named type is found again at each use. */
static void tidy_errors(struct errors *errors, const char *path) {
    const int found = errors->count;
    errors->count = 0;
    for (int i = 0; i < found && i < CONFIG_MAX_ERRORS; i++) {
        if (name_index(errors->lines[i], errors->lines, errors->count) < 0)
            errors->lines[errors->count++] = errors->lines[i];
    }
    if (found >= CONFIG_MAX_ERRORS)
        errors_add(errors, &(struct setting){.file = path}, "too many errors; there may be more");
}

/* Frees `scratch`, which may hold the text. */
static struct plan *load(struct text text, const char *path, struct arena *scratch,
                         struct load_report *report) {
    const char *name = path ? path : BUILT_IN_NAME;
    struct plan *plan = calloc(1, sizeof *plan);
    if (!plan)
        abort(); /* as an arena does */
    plan->path = path ? arena_printf(&plan->arena, "%s", path) : NULL;
    struct loader loader = {plan, &plan->arena, scratch, report, &report->errors};
    const struct setting *root =
        text.chars ? parse_config(text.chars, name, scratch, report) : NULL;
    if (!text.chars)
        errors_add(loader.errors, &(struct setting){.file = name}, "cannot read it: %s",
                   text.error);
    if (root)
        read_root(&loader, root);
    tidy_errors(loader.errors, name);
    arena_free(scratch);
    if (!report->errors.count)
        return plan;
    plan_free(plan);
    return NULL;
}

struct plan *config_load_text(const char *text, size_t size, const char *path,
                              struct load_report *report) {
    struct arena scratch = {0};
    return load(text_decode(&scratch, text, size), path, &scratch, report);
}

struct plan *config_load(const char *path, struct load_report *report) {
    if (!path)
        return config_load_text(built_in, sizeof built_in, NULL, report);
    struct arena scratch = {0};
    report_add_file(report, path);
    return load(text_read(&scratch, path, TEXT_MAX_BYTES), path, &scratch, report);
}

void plan_free(struct plan *plan) {
    if (plan)
        arena_free(&plan->arena);
    free(plan);
}
