#include <string.h>

#include "config/pattern.h"
#include "daemon/control/address.h"
#include "daemon/control/current_preset.h"
#include "daemon/tool/remote.h"

/* Without a pattern, the /norm twins and the meters are left out. As with `get`, the current preset
 * must be asked for by its own address. */
static void print_wanted(void *user, const struct message *message) {
    const char *pattern = user;
    const char *address = message->address;
    if (strcmp(address, PRESET_CURRENT_ADDRESS) == 0 && (!pattern || strcmp(pattern, address) != 0))
        return;
    if (pattern
            ? pattern_leads_to(pattern, address)
            : !pattern_leads_to(NORM_PREFIX, address) && !pattern_matches("/*/meter/*", address))
        remote_print_value(NULL, message);
}

static int run(const struct tool_options *options, int argc, char **argv) {
    if (argc > 2 || (argc == 2 && argv[1][0] == '-'))
        return TOOL_USAGE;
    const struct argument pattern = {.kind = ARGUMENT_TEXT, .text = argv[1]};
    const struct remote_request check = {
        .address = "/sweepd/get", .arguments = &pattern, .count = 1};
    if (argc == 2 && remote_ask(options, &check) != TOOL_DONE)
        return TOOL_FAILED;

    return remote_ask(options, &(struct remote_request){.address = "/sweepd/subscribe",
                                                        .answer = print_wanted,
                                                        .user = argv[1],
                                                        .stay = true});
}

DEFINE_COMMAND(watch) = {
    .name = "watch",
    .usage = "[PATTERN]",
    .help = "print the live values, then each change, until interrupted",
    .run = run,
};
