/* Reads the config and builds its graphs on a worker, when asked to or when a file is saved. One
 * reload runs at a time; those that are asked for meanwhile become one. Main thread. */
#pragma once

#include "daemon/control/rack.h"

/* A config that is ready to be put in force. */
struct loaded_config {
    struct plan *plan;
    struct tree *tree; /* at the config's values */
    struct rack_update *update;
    uint64_t began;
};

struct reloader_options {
    sd_event *loop;
    struct worker *builder;
    const struct rack *rack;
    const char *path; /* NULL for config_default_path() */

    /* Puts it in force, or returns why not. Whatever it leaves in `config` is freed. */
    const char *(*apply)(void *user, struct loaded_config *config);
    void (*ended)(void *user); /* after every reload, good or bad */
    void *user;
};

struct reloader;

MUST_USE struct reloader *reloader_new(struct reloader_options options);
void reloader_free(struct reloader *reloader); /* finishes first */

/* Waits for a reload that is under way, and calls off one that has not begun. */
void reloader_finish(struct reloader *reloader);

/* The first load, on this thread. Its errors are logged. */
enum load_result { LOAD_DONE, LOAD_BAD_CONFIG, LOAD_FAILED };
MUST_USE enum load_result reloader_load_now(struct reloader *reloader);

/* The completion may be empty. Its error has one line for each fault. */
void reloader_ask(struct reloader *reloader, struct completion completion);

/* Reloads are numbered from 1. Once `ended` has reached an earlier `asked`, all that had been asked
 * for by then is over. */
struct reload_count {
    uint64_t asked, ended;
};
struct reload_count reloader_count(const struct reloader *reloader);

const char *reloader_errors(const struct reloader *reloader); /* of the last; NULL if it worked */
