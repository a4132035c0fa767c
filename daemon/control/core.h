/* The running daemon: the plan in force, its tree, its chains and its store, put together. Ways in
 * read from it and hook into it; they change things through control.h. Main thread only. */
#pragma once

#include "daemon/control/presets.h"
#include "daemon/control/reloader.h"
#include "daemon/control/saved_state.h"
#include "daemon/control/scheduler.h"
#include "daemon/control/status.h"

struct core;

/* The strings must outlast the core. */
struct core_options {
    const char *config;    /* NULL for config_default_path() */
    const char *state_dir; /* NULL to save nothing */
    const char *listen;    /* these three override the file, unless NULL or 0 */
    int port, web_port;
};

/* NULL, with the cause logged and `result` set. */
MUST_USE struct core *core_new(sd_event *loop, const struct core_options *options,
                               enum load_result *result);

void core_free(struct core *core); /* saves first; every hook and listener has left by now */

/* Waits for the slow work that is under way. A reload that has not begun is called off. */
void core_finish_work(struct core *core);

sd_event *core_loop(const struct core *core);
struct tree *core_tree(const struct core *core);
struct scheduler *core_scheduler(const struct core *core);
struct reloader *core_reloader(const struct core *core);
struct preset_files *core_preset_files(const struct core *core);
struct learnt *core_learnt(const struct core *core);
struct saved_state *core_saved_state(const struct core *core);

/* The worker that builds graphs. A job of it may read the plan that was in force when it was added.
 */
struct worker *core_builder(const struct core *core);

/* The plan in force, with the command line's overrides. It lasts until the next `rebuilt` call. */
const struct plan *core_plan(const struct core *core);

/* The handle of the plan's chain `index`. A chain that keeps its name and channel count keeps its
 * handle across a reload. */
struct chain_handle *core_handle(const struct core *core, int index);

const char *core_reload_errors(const struct core *core); /* of the last reload; NULL if it worked */
void core_forget_values(struct core *core);              /* of what the config no longer has */

int core_preset_count(const struct core *core);
struct preset_info core_preset_at(const struct core *core, int index);

/* The caller owns it, and keeps it in place while it is attached. Any function may be NULL. */
struct core_hook {
    void (*presets_changed)(void *user);
    void (*preset_moved)(void *user);      /* anything that current_preset.h tells has changed */
    void (*listening_changed)(void *user); /* learning or a watch on MIDI began or ended */
    void (*reloaded)(void *user);          /* after every attempt, good or bad */
    void (*running_changed)(void *user);   /* a chain began or ceased to get callbacks */
    void (*status_changed)(void *user);    /* a problem may have come or gone */

    /* Adds to the status: keys of its own, keys of the objects in "chains" (in the plan's order),
     * and to "problems" a sentence for each thing that is wrong, which says what to do. */
    void (*status)(void *user, json_t *status);
    json_t *(*devices)(void *user); /* for core_devices() */
    void *user;
    struct core_hook *next;
};
void core_attach(struct core *core, struct core_hook *hook);
void core_detach(struct core *core, struct core_hook *hook);

json_t *core_status(struct core *core); /* a new reference */
void core_status_changed(struct core *core);
void core_listening_changed(struct core *core);
void core_preset_moved(struct core *core);

/* What chains can be linked to, as a new reference; NULL while PipeWire is away. */
json_t *core_devices(struct core *core);
