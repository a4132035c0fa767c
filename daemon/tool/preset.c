#include <string.h>

#include "daemon/tool/remote.h"

enum { PATIENCE_MS = 30000 }; /* a save waits for the disk */

static void print_name(void *user, const struct message *message) {
    (void)user;
    if (message->count > 0 && message->arguments[0].kind == ARGUMENT_TEXT) {
        remote_print_text(stdout, message->arguments[0].text);
        putchar('\n');
    }
}

static int run(const struct tool_options *options, int argc, char **argv) {
    static const struct {
        const char *name, *address;
        int least, most; /* arguments */
    } verbs[] = {
        {"list", "/sweepd/preset/list", 0, 0},
        {"save", "/sweepd/preset/save", 1, 1},
        {"load", "/sweepd/preset/load", 1, 2},
        {"delete", "/sweepd/preset/delete", 1, 1},
    };
    const int count = argc - 2;
    for (int i = 0; i < COUNT_OF(verbs); i++) {
        if (count < verbs[i].least || count > verbs[i].most || strcmp(argv[1], verbs[i].name) != 0)
            continue;
        const struct argument arguments[] = {{.kind = ARGUMENT_TEXT, .text = argv[2]},
                                             argument_from_word(count == 2 ? argv[3] : "")};
        return remote_ask(options, &(struct remote_request){.address = verbs[i].address,
                                                            .arguments = arguments,
                                                            .count = count,
                                                            .answer = print_name,
                                                            .patience_ms = PATIENCE_MS});
    }
    return TOOL_USAGE;
}

DEFINE_COMMAND(preset) = {
    .name = "preset",
    .usage = "list | save NAME | load NAME [GLIDE_MS] | delete NAME",
    .help = "list, save, load or delete presets",
    .run = run,
};
