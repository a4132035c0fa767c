/* What the commands that work on files share. Each function prints what goes wrong. */
#pragma once

#include <stdio.h>

#include "config/load.h"
#include "daemon/tool/tool.h"

/* With no path, the config that the daemon would take. */
MUST_USE struct plan *local_load(const char *path);

/* Prints the errors and frees them. True if there were none. */
bool local_report(struct errors *errors);

/* The chain's index, or -1. With no name, there must be only one. */
int local_chain(const struct plan *plan, const char *name);

/* A file that takes its name only once it is whole. An interrupt removes it too. */
struct output_file {
    const char *path;
    FILE *stream;
};

/* Refuses to replace any of `inputs`, of which some may be NULL. */
MUST_USE bool output_open(struct output_file *output, const char *path, const char *const *inputs,
                          int count);

/* Keeps it if `whole`, and returns a TOOL_ status. */
int output_close(struct output_file *output, bool whole);
