/* Text in, a plan out. */
#pragma once

#include "config/plan.h"

enum { CONFIG_MAX_ERRORS = 200 }; /* checking stops soon after this many */

/* Starts zeroed; release it with arena_free(&report->errors.arena). */
struct load_report {
    struct errors errors;
    struct strings files; /* every file that was read or looked for, even if loading failed */
};

/* The config to use when none is named: the user's, else the system's, else NULL for the built-in
 * one. The caller frees it. */
char *config_default_path(void);

/* $VARIABLE/NAME, else ~/IN_HOME/NAME, else NULL. The caller frees it. */
char *config_user_path(const char *variable, const char *in_home, const char *name);

/* Whether network.listen would take this. */
bool config_is_address(const char *text);

/* NULL if there is any error. A NULL path loads the built-in config. */
MUST_USE struct plan *config_load(const char *path, struct load_report *report);

/* The same for text in memory, as if it had been read from `path`. */
MUST_USE struct plan *config_load_text(const char *text, size_t size, const char *path,
                                       struct load_report *report);

void plan_free(struct plan *plan);
