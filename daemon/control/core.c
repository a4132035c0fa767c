#include "daemon/control/core.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "config/load.h"
#include "daemon/base/log.h"
#include "daemon/store/folder_lock.h"

static const char no_resources[] = "there is not enough memory or file descriptors for this config";

struct core {
    struct core_options options;
    sd_event *loop;
    struct worker *builder, *writer;
    struct rack *rack;
    struct reloader *reloader;
    struct core_hook *hooks;

    /* From the first load on. */
    struct plan *plan;
    struct tree *tree;
    struct scheduler *scheduler;
    int lock;
    struct learnt *learnt;
    struct saved_state *state;
    struct preset_files *preset_files;
};

/* Hooks */

#define CALL_HOOKS(core, function)                                                                 \
    for (const struct core_hook *hook = (core)->hooks; hook; hook = hook->next) {                  \
        if (hook->function)                                                                        \
            hook->function(hook->user);                                                            \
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

void core_preset_moved(struct core *core) {
    CALL_HOOKS(core, preset_moved)
}

void core_listening_changed(struct core *core) {
    CALL_HOOKS(core, listening_changed)
}

static void on_running_changed(void *user) {
    const struct core *core = user;
    CALL_HOOKS(core, running_changed)
}

static void on_reloaded(void *user) {
    struct core *core = user;
    CALL_HOOKS(core, reloaded)
    core_status_changed(core);
}

static void on_presets_changed(void *user, const char *error) {
    (void)error;
    const struct core *core = user;
    CALL_HOOKS(core, presets_changed)
}

static void on_saving_troubled(void *core, const char *error) {
    (void)error;
    core_status_changed(core);
}

json_t *core_status(struct core *core) {
    json_t *status = status_describe(
        (struct status_facts){core->plan, core->rack, core->options.state_dir,
                              core_reload_errors(core), saved_state_error(core->state)});
    for (const struct core_hook *hook = core->hooks; hook; hook = hook->next) {
        if (hook->status)
            hook->status(hook->user, status);
    }
    return status;
}

json_t *core_devices(struct core *core) {
    for (const struct core_hook *hook = core->hooks; hook; hook = hook->next) {
        if (hook->devices)
            return hook->devices(hook->user);
    }
    return NULL;
}

/* Putting a config in force */

static void apply_overrides(struct plan *plan, const struct core_options *options) {
    if (options->listen)
        plan->network.listen = options->listen;
    if (options->port)
        plan->osc.port = options->port;
    if (options->web_port)
        plan->web.port = options->web_port;
}

static const char *lock_state_dir(struct core *core) {
    struct arena arena = {0};
    char *path = core->plan->path ? realpath(core->plan->path, NULL) : NULL;
    const char *owner = arena_printf(&arena, "the sweepd with pid %d, which runs %s", getpid(),
                                     path ? path : "the built-in config");
    const char *refusal = folder_lock(core->options.state_dir, owner, &core->lock);
    free(path);
    arena_free(&arena);
    return refusal;
}

static const char *apply_first(struct core *core, struct loaded_config *config) {
    const char *state_dir = core->options.state_dir;
    core->plan = config->plan;
    core->tree = config->tree;
    config->plan = NULL;
    config->tree = NULL;
    const char *refusal = state_dir ? lock_state_dir(core) : NULL;
    if (refusal)
        return refusal;

    core->learnt = learnt_new(core->tree);
    core->state = saved_state_open(
        core->tree,
        (struct saved_state_options){
            core->loop, core->writer, state_dir, {on_saving_troubled, core}, core->learnt});
    core->preset_files = preset_files_open(core->loop, state_dir, core->writer,
                                           (struct completion){on_presets_changed, core});
    core->scheduler = scheduler_new(core->loop, core->tree, core->rack);
    if (!core->state || !core->preset_files || !core->scheduler ||
        !rack_update_commit(core->rack, config->update, core->tree))
        return no_resources;
    tree_connect(core->tree, rack_output(core->rack));
    return NULL;
}

/* It leaves the old plan and parameters in `config`. */
static const char *apply(void *user, struct loaded_config *config) {
    struct core *core = user;
    struct plan *old = core->plan;
    apply_overrides(config->plan, &core->options);
    if (!old)
        return apply_first(core, config);

    saved_state_hand_on(core->state, config->tree, config->began);
    if (!rack_update_commit(core->rack, config->update, config->tree))
        return no_resources;
    core->plan = config->plan;
    config->plan = old;
    tree_begin(core->tree);
    tree_exchange(core->tree, config->tree);
    learnt_follow_plan(core->learnt);
    tree_send_beat(core->tree, clock_now());
    scheduler_follow_reload(core->scheduler);
    tree_commit(core->tree);
    tree_announce_rebuilt(core->tree);
    return NULL;
}

/* Life */

static bool open_parts(struct core *core) {
    core->builder = worker_new(core->loop);
    core->writer = worker_new(core->loop);
    core->rack =
        rack_new((struct handle_owner){core->loop, core->builder, on_running_changed, core});
    if (!core->builder || !core->writer || !core->rack)
        return false;
    core->reloader = reloader_new((struct reloader_options){
        core->loop, core->builder, core->rack, core->options.config, apply, on_reloaded, core});
    return core->reloader != NULL;
}

struct core *core_new(sd_event *loop, const struct core_options *options,
                      enum load_result *result) {
    *result = LOAD_FAILED;
    struct core *core = malloc(sizeof *core);
    if (!core)
        return NULL;
    *core = (struct core){*options, loop, .lock = -1};
    if (open_parts(core))
        *result = reloader_load_now(core->reloader);
    else
        log_line(LOG_ERR, "cannot start: out of memory or file descriptors");
    if (*result == LOAD_DONE)
        return core;
    core_free(core);
    return NULL;
}

void core_finish_work(struct core *core) {
    reloader_finish(core->reloader);
    preset_files_finish(core->preset_files);
}

void core_free(struct core *core) {
    reloader_free(core->reloader);
    preset_files_close(core->preset_files);
    saved_state_close(core->state);
    worker_free(core->writer);
    folder_unlock(core->lock);
    scheduler_free(core->scheduler);
    rack_free(core->rack);
    worker_free(core->builder);
    learnt_free(core->learnt);
    tree_free(core->tree);
    plan_free(core->plan);
    free(core);
}

/* Its parts */

sd_event *core_loop(const struct core *core) {
    return core->loop;
}

struct tree *core_tree(const struct core *core) {
    return core->tree;
}

struct scheduler *core_scheduler(const struct core *core) {
    return core->scheduler;
}

struct reloader *core_reloader(const struct core *core) {
    return core->reloader;
}

struct preset_files *core_preset_files(const struct core *core) {
    return core->preset_files;
}

struct learnt *core_learnt(const struct core *core) {
    return core->learnt;
}

struct saved_state *core_saved_state(const struct core *core) {
    return core->state;
}

struct worker *core_builder(const struct core *core) {
    return core->builder;
}

const struct plan *core_plan(const struct core *core) {
    return core->plan;
}

struct chain_handle *core_handle(const struct core *core, int index) {
    return rack_handle(core->rack, index);
}

const char *core_reload_errors(const struct core *core) {
    return reloader_errors(core->reloader);
}

void core_forget_values(struct core *core) {
    saved_state_forget(core->state);
}

int core_preset_count(const struct core *core) {
    return presets_count(core->plan, core->preset_files);
}

struct preset_info core_preset_at(const struct core *core, int index) {
    return presets_at(core->plan, core->preset_files, index);
}
