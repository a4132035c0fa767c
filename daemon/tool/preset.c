#include <string.h>

#include "config/plan.h"
#include "daemon/tool/remote.h"

enum { MAX_ARGUMENTS = 4 };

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
        int names, least, most; /* arguments; the names come first */
    } verbs[] = {
        {"list", "/sweepd/preset/list", 0, 0, 0},
        {"save", "/sweepd/preset/save", 1, 1, 1},
        {"load", PRESET_LOAD_ADDRESS, 1, 1, 2},
        {"delete", "/sweepd/preset/delete", 1, 1, 1},
        {"next", "/sweepd/preset/next", 0, 0, 0},
        {"previous", "/sweepd/preset/previous", 0, 0, 0},
        {"morph", PRESET_MORPH_ADDRESS, 2, 3, MAX_ARGUMENTS},
    };
    const int count = argc - 2;
    for (int i = 0; i < COUNT_OF(verbs); i++) {
        if (count < verbs[i].least || count > verbs[i].most || strcmp(argv[1], verbs[i].name) != 0)
            continue;
        struct argument arguments[MAX_ARGUMENTS];
        for (int a = 0; a < count; a++) {
            const struct argument name = {.kind = ARGUMENT_TEXT, .text = argv[a + 2]};
            arguments[a] = a < verbs[i].names ? name : argument_from_word(name.text);
            if (a >= verbs[i].names && arguments[a].kind != ARGUMENT_NUMBER)
                return tool_fail("\"%s\" is not a number", name.text);
        }
        return remote_ask(options,
                          &(struct remote_request){.address = verbs[i].address,
                                                   .arguments = arguments,
                                                   .count = count,
                                                   .answer = print_name,
                                                   .patience_ms = REMOTE_DISK_PATIENCE_MS});
    }
    return TOOL_USAGE;
}

DEFINE_COMMAND(preset) = {
    .name = "preset",
    .usage = "list | save NAME | load NAME [GLIDE_MS] | delete NAME | next | previous | "
             "morph A B POSITION [GLIDE_MS]",
    .help = "list, save, load or delete presets, step through them, or morph from A (0) to B (1)",
    .run = run,
};
