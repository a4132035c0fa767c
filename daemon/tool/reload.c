#include "daemon/tool/remote.h"

enum { PATIENCE_MS = 60000 }; /* a config at the size limits, on a small board */

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)argv;
    if (argc > 1)
        return TOOL_USAGE;
    return remote_ask(
        options, &(struct remote_request){.address = "/sweepd/reload", .patience_ms = PATIENCE_MS});
}

DEFINE_COMMAND(reload) = {
    .name = "reload",
    .usage = "",
    .help = "have the daemon read its config again, and print any errors",
    .run = run,
};
