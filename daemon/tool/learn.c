#include <string.h>

#include "config/targets.h"
#include "daemon/control/learning.h"
#include "daemon/tool/remote.h"

static void print_line(void *user, const struct message *message) {
    (void)user;
    if (strcmp(message->address, LEARNT_ADDRESS) != 0 || message->count != 2 ||
        message->arguments[1].kind != ARGUMENT_TEXT)
        return;
    const char *line = message->arguments[1].text;
    fprintf(stderr, "It is saved. To have it in the config instead, add this to %s:\n",
            strncmp(line, "{ address", strlen("{ address")) == 0 ? "osc.map" : "midi.map");
    remote_print_text(stdout, line);
    putchar('\n');
    remote_leave();
}

static int run(const struct tool_options *options, int argc, char **argv) {
    if (argc < 2 || argc > 3 || argv[1][0] != '/')
        return TOOL_USAGE;
    if (argc == 3 && name_index(argv[2], map_action_names, MAP_ACTIONS) < 0)
        return tool_fail("unknown action \"%s\"; expected set, toggle, relative or pickup",
                         argv[2]);
    const struct argument arguments[] = {{ARGUMENT_TEXT, .text = argv[1]},
                                         {ARGUMENT_TEXT, .text = argv[2]}};
    const struct message call_off = {LEARN_ADDRESS, &(struct argument){ARGUMENT_TEXT, .text = ""},
                                     1};
    return remote_ask(options,
                      &(struct remote_request){.address = LEARN_ADDRESS,
                                               .arguments = arguments,
                                               .count = argc - 1,
                                               .answer = print_line,
                                               .stay = true,
                                               .undo = &call_off,
                                               .prompt = "Move the control now, within 30 s."});
}

DEFINE_COMMAND(learn) = {
    .name = "learn",
    .usage = "ADDRESS [set | toggle | relative | pickup]",
    .help = "bind the next MIDI or OSC control that moves, and print its config line",
    .run = run,
};
