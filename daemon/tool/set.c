#include <string.h>

#include "config/plan.h"
#include "daemon/tool/remote.h"

/* No getopt: a value may be negative. */
static int run(const struct tool_options *options, int argc, char **argv) {
    if (argc < 3 || argc > 4)
        return TOOL_USAGE;
    const char *address = argv[1];
    if (address[0] != '/') {
        (void)fputs("sweepctl: an address starts with /, as in /main/level\n", stderr);
        return TOOL_FAILED;
    }
    struct argument arguments[2];
    for (int i = 2; i < argc; i++)
        arguments[i - 2] = argument_from_word(argv[i]);
    /* The daemon would take it for one of the arguments that apps add. */
    const bool command = strncmp(address, COMMAND_PREFIX, strlen(COMMAND_PREFIX)) == 0;
    if (argc == 4 && arguments[1].kind != ARGUMENT_NUMBER &&
        (!command || arguments[0].kind == ARGUMENT_NUMBER))
        return tool_fail("%s: the glide must be a number of ms, not \"%s\"", address, argv[3]);
    const struct remote_request set = {
        .address = address, .arguments = arguments, .count = argc - 2};
    const int status = remote_ask(options, &set);
    if (status != TOOL_DONE || command)
        return status;

    /* The daemon is silent about an address that looks like a tablet's chatter, until asked. */
    const struct argument name = {.kind = ARGUMENT_TEXT, .text = address};
    return remote_ask(options, &(struct remote_request){
                                   .address = "/sweepd/get", .arguments = &name, .count = 1});
}

DEFINE_COMMAND(set) = {
    .name = "set",
    .usage = "ADDRESS VALUE [GLIDE_MS]",
    .help = "change a live value, or all that a pattern matches",
    .run = run,
};
