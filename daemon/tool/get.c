#include "daemon/tool/remote.h"

static int run(const struct tool_options *options, int argc, char **argv) {
    if (argc > 2 || (argc == 2 && argv[1][0] == '-'))
        return TOOL_USAGE;
    const struct argument pattern = {.kind = ARGUMENT_TEXT, .text = argv[1]};
    return remote_ask(options, &(struct remote_request){.address = "/sweepd/get",
                                                        .arguments = &pattern,
                                                        .count = argc - 1,
                                                        .answer = remote_print_value});
}

DEFINE_COMMAND(get) = {
    .name = "get",
    .usage = "[PATTERN]",
    .help = "print live values: all, or those at or below an address or pattern",
    .run = run,
};
