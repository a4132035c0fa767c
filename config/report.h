/* What a load has to tell, whether or not it gave a plan. */
#pragma once

#include "config/plan.h"

enum { CONFIG_MAX_ERRORS = 200 }; /* checking stops soon after this many */

/* Starts zeroed; release it with arena_free(&report->errors.arena). */
struct load_report {
    struct errors errors;
    struct strings files; /* every file that was read or looked for, even if loading failed */
};

void report_add_file(struct load_report *report, const char *path);

/* Drops repeated errors, and says so if checking `path` stopped early. */
void report_tidy(struct load_report *report, const char *path);
