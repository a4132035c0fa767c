/* The service that audio, OSC and the web plug into. Main thread only. */
#pragma once

#include <jansson.h>
#include <systemd/sd-event.h>

#include "daemon/control/tree.h"
#include "daemon/realtime/handle.h"

struct core;

/* The strings must outlast the core. */
struct core_options {
    const char *config;    /* NULL for config_default_path() */
    const char *state_dir; /* NULL to save nothing */
    const char *listen;    /* these three override the file, unless NULL or 0 */
    int port, web_port;
};

enum core_failure { CORE_BAD_CONFIG, CORE_NO_RESOURCES };

/* NULL, with the cause logged and `failure` set. */
MUST_USE struct core *core_new(sd_event *loop, const struct core_options *options,
                               enum core_failure *failure);
void core_free(struct core *core); /* saves first; every hook and listener has left by now */

sd_event *core_loop(const struct core *core);
struct tree *core_tree(const struct core *core);

/* The plan in force, with the command line's overrides. It lasts until the next `rebuilt` call. */
const struct plan *core_plan(const struct core *core);

/* The handle of the plan's chain `index`. A chain that keeps its name and channel count keeps its
 * handle across a reload. */
struct chain_handle *core_handle(const struct core *core, int index);

/* A function that returns text returns NULL on success, else the cause, which lasts until the next
 * such call. The text of a failed reload has one error on each line. */
MUST_USE const char *core_reload(struct core *core);
const char *core_reload_errors(const struct core *core); /* of the last reload; NULL if it worked */
void core_reset(struct core *core);
void core_panic(struct core *core);
void core_tap(struct core *core);

MUST_USE const char *core_preset_save(struct core *core, const char *name);
MUST_USE const char *core_preset_load(struct core *core, const char *name, float glide_ms);
MUST_USE const char *core_preset_delete(struct core *core, const char *name);

/* Why core_preset_save() would refuse the name, if it would. */
MUST_USE const char *core_preset_check(struct core *core, const char *name);

/* The same as loading it at `when`, by the rules of tree_schedule(). */
MUST_USE const char *core_preset_schedule(struct core *core, const char *name, float glide_ms,
                                          uint64_t when);

struct preset_info {
    const char *name;
    bool saved; /* at run time, rather than written in the config */
};
int core_preset_count(const struct core *core);
struct preset_info core_preset_at(const struct core *core, int index);

/* The caller owns it, and keeps it in place while it is attached. Any function may be NULL. */
struct core_hook {
    void (*presets_changed)(void *user);
    void (*reloaded)(void *user);        /* after every attempt, good or bad */
    void (*running_changed)(void *user); /* a chain began or ceased to get callbacks */
    void (*status_changed)(void *user);  /* a problem may have come or gone */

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

/* What chains can be linked to, as a new reference; NULL while PipeWire is away. */
json_t *core_devices(struct core *core);

/* For a status hook. */
void status_add_problem(json_t *status, const char *format, ...) PRINTF_LIKE(2, 3);

/* A JSON string from any bytes, such as a path; null for NULL. */
json_t *json_text(const char *text);
