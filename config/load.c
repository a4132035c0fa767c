#include "config/load.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/chains.h"
#include "config/mappings.h"
#include "config/network.h"
#include "config/parse.h"
#include "config/preset_safe.h"
#include "config/presets.h"
#include "config/text_file.h"

#define SYSTEM_CONFIG "/etc/sweepd/sweepd.conf"
#define BUILT_IN_NAME "(built-in config)"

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

static void read_root(struct checker *checker, struct plan *plan, struct load_report *report,
                      const struct setting *root) {
    static const struct param_info smoothing = {PARAM_LINEAR("smoothing", "ms", 0, 60000, 20)};
    check_keys(checker, root,
               STRINGS("chains", "types", "presets", "preset_safe", "smoothing", "tempo", "watch",
                       "network", "osc", "web", "midi"));
    plan->smoothing = check_value(checker, setting_find(root, "smoothing"), &smoothing);
    plan->tempo = check_value(checker, setting_find(root, "tempo"), &tempo_param);
    plan->watch = check_bool(checker, setting_find(root, "watch"), true);

    const struct setting *types = check_group(checker, setting_find(root, "types"));
    read_chains(checker, unit_reader_new(checker, types, report), plan, root);
    claim_osc_map(checker, plan, setting_find(setting_find(root, "osc"), "map"));
    read_preset_safe(checker, plan, setting_find(root, "preset_safe"));
    read_presets(checker, plan, check_group(checker, setting_find(root, "presets")));
    read_network(checker, plan, root);
    read_midi(checker, plan, check_group(checker, setting_find(root, "midi")));
}

/* Frees `scratch`, which may hold the text. */
static struct plan *load(struct text text, const char *path, struct arena *scratch,
                         struct load_report *report) {
    const char *name = path ? path : BUILT_IN_NAME;
    struct plan *plan = calloc(1, sizeof *plan);
    if (!plan)
        abort(); /* as an arena does */
    plan->path = path ? arena_printf(&plan->arena, "%s", path) : NULL;
    struct checker checker = {&plan->arena, scratch, &report->errors};
    const struct setting *root =
        text.chars ? parse_config(text.chars, name, scratch, report) : NULL;
    if (!text.chars)
        errors_add(checker.errors, &(struct setting){.file = name}, "cannot read it: %s",
                   text.error);
    if (root)
        read_root(&checker, plan, report, root);
    report_tidy(report, name);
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
