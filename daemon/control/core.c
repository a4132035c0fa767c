/* The core's life, and the reload. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/base/log.h"
#include "daemon/control/core_parts.h"

static const char no_memory[] = "there is not enough memory for this config";

static void apply_overrides(struct plan *plan, const struct core_options *options) {
    if (options->listen)
        plan->network.listen = options->listen;
    if (options->port)
        plan->osc.port = options->port;
    if (options->web_port)
        plan->web.port = options->web_port;
}

static void keep_errors(struct core *core, const char *const *lines, int count) {
    size_t size = 0;
    free(core->reload_errors);
    core->reload_errors = NULL;
    FILE *text = count ? open_memstream(&core->reload_errors, &size) : NULL;
    for (int i = 0; i < count; i++) {
        log_line(LOG_ERR, "%s", lines[i]);
        if (text)
            fprintf(text, "%s%s", i ? "\n" : "", lines[i]);
    }
    if (text)
        fclose(text);
}

static bool put_in_force(struct core *core, struct plan *plan) {
    apply_overrides(plan, &core->options);
    struct table table = table_build(plan);
    if (core->rack.plan)
        table_inherit(&table, &core->rack.tree.table);
    else
        state_restore(&core->state, &table);
    return rack_load(&core->rack, plan, table);
}

/* A daemon that began with a file stays with it, so that deleting it changes no sound. */
static bool load(struct core *core, enum core_failure *failure) {
    const struct plan *old = core->rack.plan;
    const char *named = old && old->path ? old->path : core->options.config;
    char *found = named ? NULL : config_default_path();
    struct load_report report = {0};
    struct plan *plan = config_load(named ? named : found, &report);
    free(found);
    keep_errors(core, report.errors.lines, report.errors.count);

    const bool loaded = plan && put_in_force(core, plan);
    *failure = plan ? CORE_NO_RESOURCES : CORE_BAD_CONFIG;
    if (plan && !loaded)
        keep_errors(core, (const char *[]){no_memory}, 1);
    if (core->rack.plan)
        watch_files(&core->watch, core->rack.plan->watch ? report.files : (struct strings){0},
                    !loaded);
    arena_free(&report.errors.arena);
#ifdef __GLIBC__
    malloc_trim(0); /* parsing takes far more memory than playing */
#endif
    return loaded;
}

const char *core_reload(struct core *core) {
    enum core_failure failure;
    const bool loaded = load(core, &failure);
    log_line(loaded ? LOG_INFO : LOG_WARNING,
             loaded ? "config reloaded" : "config not reloaded; the last good one keeps playing");
    CALL_HOOKS(core, reloaded)
    core_status_changed(core);
    return loaded ? NULL : core->reload_errors ? core->reload_errors : no_memory;
}

const char *core_reload_errors(const struct core *core) {
    return core->reload_errors;
}

static void on_saved(void *core) {
    const char *errors = core_reload(core);
    (void)errors; /* they are in the log */
}

static void on_running_changed(void *user) {
    const struct core *core = user;
    CALL_HOOKS(core, running_changed)
}

struct core *core_new(sd_event *loop, const struct core_options *options,
                      enum core_failure *failure) {
    *failure = CORE_NO_RESOURCES;
    struct core *core = calloc(1, sizeof *core);
    if (!core)
        return NULL;
    core->options = *options;
    if (!rack_init(&core->rack, loop, (struct handle_owner){on_running_changed, core}) ||
        !watch_open(&core->watch, loop, on_saved, core) ||
        !state_open(&core->state, core, options->state_dir)) {
        log_line(LOG_ERR, "cannot start: out of memory or file descriptors");
    } else if (load(core, failure)) {
        presets_open(&core->presets, options->state_dir);
        state_follow(&core->state);
        return core;
    }
    core_free(core);
    return NULL;
}

void core_free(struct core *core) {
    state_close(&core->state);
    presets_close(&core->presets);
    watch_close(&core->watch);
    rack_free(&core->rack);
    free(core->reload_errors);
    free(core);
}

sd_event *core_loop(const struct core *core) {
    return core->rack.loop;
}

struct tree *core_tree(const struct core *core) {
    return (struct tree *)&core->rack.tree;
}

const struct plan *core_plan(const struct core *core) {
    return core->rack.plan;
}

struct chain_handle *core_handle(const struct core *core, int index) {
    return core->rack.handles[index];
}

void core_reset(struct core *core) {
    tree_reset(&core->rack.tree);
}

void core_panic(struct core *core) {
    tree_begin(&core->rack.tree);
    rack_post(&core->rack, NULL, (struct event){.kind = EVENT_PANIC});
    tree_commit(&core->rack.tree);
}

void core_tap(struct core *core) {
    tap_tempo(&core->tap, &core->rack.tree, (double)clock_now() / SECOND);
}

void core_attach(struct core *core, struct core_hook *hook) {
    struct core_hook **link = &core->hooks;
    while (*link)
        link = &(*link)->next;
    hook->next = NULL;
    *link = hook;
}

void core_detach(struct core *core, struct core_hook *hook) {
    struct core_hook **link = &core->hooks;
    while (*link && *link != hook)
        link = &(*link)->next;
    if (*link)
        *link = hook->next;
}

void core_status_changed(struct core *core) {
    CALL_HOOKS(core, status_changed)
}
