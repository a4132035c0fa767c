#include "daemon/control/midi_watch.h"
#include "daemon/tool/remote.h"

static void print_line(void *user, const struct message *message) {
    (void)user;
    if (message->count == 1 && message->arguments[0].kind == ARGUMENT_TEXT) {
        remote_print_text(stdout, message->arguments[0].text);
        putchar('\n');
    }
}

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)argv;
    if (argc > 1)
        return TOOL_USAGE;
    return remote_ask(options,
                      &(struct remote_request){.address = MIDI_LINE_ADDRESS "/watch",
                                               .answer = print_line,
                                               .stay = true,
                                               .prompt = "Listening for MIDI. Ctrl-C ends it."});
}

DEFINE_COMMAND(midi) = {
    .name = "midi",
    .usage = "",
    .help = "print each MIDI message that arrives, and what it did, until interrupted",
    .run = run,
};
