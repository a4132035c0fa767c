/* Text in, a plan out. A load keeps no state outside its plan and its report, so any thread but the
 * audio one may run one, and several may at once. */
#pragma once

#include "config/ip_address.h"
#include "config/plan.h"
#include "config/report.h"

/* The config to use when none is named: the user's, else the system's, else NULL for the built-in
 * one. The caller frees it. */
char *config_default_path(void);

/* $VARIABLE/NAME, else ~/IN_HOME/NAME, else NULL. The caller frees it. */
char *config_user_path(const char *variable, const char *in_home, const char *name);

/* NULL if there is any error. A NULL path loads the built-in config. */
MUST_USE struct plan *config_load(const char *path, struct load_report *report);

/* The same for text in memory, as if it had been read from `path`. */
MUST_USE struct plan *config_load_text(const char *text, size_t size, const char *path,
                                       struct load_report *report);
