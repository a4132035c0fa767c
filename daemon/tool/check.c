#include <getopt.h>

#include "daemon/tool/local.h"

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)options;
    const char *path = NULL;
    for (int option; (option = getopt(argc, argv, "c:")) != -1; path = optarg) {
        if (option != 'c')
            return TOOL_USAGE;
    }
    if (argc - optind > !path)
        return TOOL_USAGE;
    struct plan *plan = local_load(path ? path : argv[optind]);
    if (!plan)
        return TOOL_FAILED;
    for (int i = 0; i < plan->warnings.count; i++)
        fprintf(stderr, "%s\n", plan->warnings.lines[i]);
    int effects = 0;
    for (int i = 0; i < plan->chain_count; i++)
        effects += plan->chains[i].plan.unit_count - plan->chains[i].plan.modulator_count;
    printf("%s: ok, %d chain%s with %d effect%s\n", plan->path ? plan->path : "built-in config",
           plan->chain_count, plan->chain_count == 1 ? "" : "s", effects, effects == 1 ? "" : "s");
    plan_free(plan);
    return TOOL_DONE;
}

DEFINE_COMMAND(check) = {
    .name = "check",
    .usage = "[FILE]",
    .help = "list every error in a config, as FILE:LINE: message",
    .run = run,
};
