#include "daemon/tool/json_output.h"
#include "daemon/tool/remote.h"
#include "daemon/tool/status_text.h"

static json_t *fetch(const struct tool_options *options) {
    return remote_ask_json(options, "/sweepd/status");
}

static int run(const struct tool_options *options, int argc, char **argv) {
    return json_output_run(options, argc, argv, fetch, status_print);
}

DEFINE_COMMAND(status) = {
    .name = "status",
    .usage = "[--json]",
    .help = "show the chains' links and load, and what to do about any problem",
    .run = run,
};
