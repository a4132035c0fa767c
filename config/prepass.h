/* Rewrites a config, with its includes, into text that every release of libconfig reads alike: all
 * numbers as floats, all lists in round brackets, no comments and no stray commas. It also refuses
 * what would take libconfig quadratic time. Each setting gets a line of its own, so that a line
 * number from libconfig leads back to a file, a line and a column. */
#pragma once

#include "config/report.h"

struct clean_text {
    char *text;             /* the caller frees it; NULL if the errors leave nothing to parse */
    struct setting *places; /* the name, file, line and column behind each line, from line 1 */
    int count;
};

/* Included files are added to the report's. */
struct clean_text prepass(const char *text, const char *path, struct arena *arena,
                          struct load_report *report);
