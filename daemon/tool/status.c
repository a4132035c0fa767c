#include <string.h>

#include "daemon/tool/remote.h"
#include "daemon/tool/status_text.h"

static int run(const struct tool_options *options, int argc, char **argv) {
    const bool as_json = argc == 2 && strcmp(argv[1], "--json") == 0;
    if (argc > 1 && !as_json)
        return TOOL_USAGE;
    json_t *status = remote_ask_json(options, "/sweepd/status");
    if (!status)
        return TOOL_FAILED;
    (as_json ? remote_print_json : status_print)(status);
    json_decref(status);
    return TOOL_DONE;
}

DEFINE_COMMAND(status) = {
    .name = "status",
    .usage = "[--json]",
    .help = "show the chains' links and load, and what to do about any problem",
    .run = run,
};
