#include "daemon/tool/remote.h"

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)argv;
    if (argc > 1)
        return TOOL_USAGE;
    return remote_ask(options, &(struct remote_request){.address = "/sweepd/reset"});
}

DEFINE_COMMAND(reset) = {
    .name = "reset",
    .usage = "",
    .help = "return every live value to the config's",
    .run = run,
};
