#include "daemon/layout/layout.h"

#include <getopt.h>

#include "daemon/tool/local.h"

static int write_layout(const struct plan *plan, enum layout_format format, const char *path) {
    struct output_file output;
    if (!output_open(&output, path, &plan->path, 1))
        return TOOL_FAILED;
    struct arena arena = {0};
    struct strings presets = {arena_alloc(&arena, (size_t)plan->preset_count, sizeof(char *)),
                              plan->preset_count};
    for (int i = 0; i < presets.count; i++)
        presets.items[i] = plan->presets[i].name;
    const bool whole =
        layout_write(output.stream, format, plan, &presets) || !tool_fail("cannot write %s", path);
    arena_free(&arena);
    return output_close(&output, whole);
}

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)options;
    static const char *const formats[] = {"touchosc", "open-stage-control"};
    static const struct option known[] = {{"config", required_argument, NULL, 'c'},
                                          {"format", required_argument, NULL, 'f'},
                                          {"output", required_argument, NULL, 'o'},
                                          {0}};
    const char *config = NULL, *path = NULL;
    int format = -1;
    for (int option; (option = getopt_long(argc, argv, "c:o:", known, NULL)) != -1;) {
        if (option == 'c')
            config = optarg;
        else if (option == 'o')
            path = optarg;
        else if (option != 'f' || (format = name_index(optarg, formats, COUNT_OF(formats))) < 0)
            return TOOL_USAGE;
    }
    if (optind < argc || !path || format < 0)
        return TOOL_USAGE;
    struct plan *plan = local_load(config);
    const int status = plan ? write_layout(plan, format, path) : TOOL_FAILED;
    plan_free(plan);
    return status;
}

DEFINE_COMMAND(layout) = {
    .name = "layout",
    .usage = "-c FILE --format touchosc|open-stage-control -o FILE",
    .help = "make a tablet layout with a page for each chain",
    .run = run,
};
