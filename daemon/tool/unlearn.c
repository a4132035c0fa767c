#include "daemon/tool/remote.h"

static int run(const struct tool_options *options, int argc, char **argv) {
    if (argc != 2 || argv[1][0] != '/')
        return TOOL_USAGE;
    const struct argument address = {ARGUMENT_TEXT, .text = argv[1]};
    return remote_ask(options, &(struct remote_request){.address = "/sweepd/unlearn",
                                                        .arguments = &address,
                                                        .count = 1,
                                                        .patience_ms = REMOTE_DISK_PATIENCE_MS});
}

DEFINE_COMMAND(unlearn) = {
    .name = "unlearn",
    .usage = "ADDRESS",
    .help = "forget the controls that were learnt for an address",
    .run = run,
};
