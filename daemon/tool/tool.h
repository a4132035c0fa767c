/* What sweepctl's commands share. One file defines a command, and one line of commands.def
 * registers it. */
#pragma once

#include "dsp/bounds.h"

enum { TOOL_DONE = 0, TOOL_FAILED = 1, TOOL_USAGE = 2 };

/* The flags that came before the command's name. */
struct tool_options {
    const char *host; /* NULL if not given */
    int port;         /* 0 if not given */
};

struct tool_command {
    const char *name;
    const char *usage; /* what follows the name */
    const char *help;  /* one line */

    /* argv[0] is the command's name, and getopt is ready for a new scan. `--help` never gets
     * here. On TOOL_USAGE, the usage line is printed after whatever the command said. */
    int (*run)(const struct tool_options *options, int argc, char **argv);
};

#define DEFINE_COMMAND(name) const struct tool_command command_##name

/* Prints "sweepctl: ..." as one line of text, and returns TOOL_FAILED. */
int tool_fail(const char *format, ...) PRINTF_LIKE(1, 2);
