/* sweepctl: finds the command, and runs it. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "daemon/base/program.h"
#include "daemon/tool/tool.h"
#include "dsp/setting.h"

#define COMMAND(name) extern const struct tool_command command_##name;
#include "daemon/tool/commands.def"
#undef COMMAND

static const struct tool_command *const commands[] = {
#define COMMAND(name) &command_##name,
#include "daemon/tool/commands.def"
#undef COMMAND
};

static int print_help(FILE *out, int status) {
    fputs("Usage: sweepctl [--host HOST] [--port N] COMMAND ...\n\n", out);
    for (int i = 0; i < COUNT_OF(commands); i++)
        fprintf(out, "  %s%s%s\n      %s\n", commands[i]->name, *commands[i]->usage ? " " : "",
                commands[i]->usage, commands[i]->help);
    fputs("\n--host and --port name a running daemon; by default it is found on this machine.\n"
          "Exit status: 0 done, 1 failed, 2 wrong usage. See also sweepctl(1) and --version.\n",
          out);
    return status;
}

static int run_command(const struct tool_command *command, const struct tool_options *options,
                       int argc, char **argv) {
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0) {
            printf("Usage: sweepctl %s %s\n  %s\n", command->name, command->usage, command->help);
            return TOOL_DONE;
        }
    }
    optind = 0;
    const int status = program_choose_kernels() ? command->run(options, argc, argv) : TOOL_USAGE;
    if (status == TOOL_USAGE)
        fprintf(stderr, "Usage: sweepctl %s %s\n", command->name, command->usage);
    return status;
}

static int dispatch(const struct tool_options *options, int argc, char **argv) {
    const char *names[COUNT_OF(commands)];
    for (int i = 0; i < COUNT_OF(commands); i++)
        names[i] = commands[i]->name;
    const int found = name_index(argv[0], names, COUNT_OF(names));
    if (found >= 0)
        return run_command(commands[found], options, argc, argv);
    const char *nearest = nearest_name(argv[0], names, COUNT_OF(names));
    tool_fail("unknown command \"%s\"; try sweepctl %s", argv[0], nearest ? nearest : "--help");
    return TOOL_USAGE;
}

int main(int argc, char **argv) {
    static const struct option known[] = {{"host", required_argument, NULL, 'H'},
                                          {"port", required_argument, NULL, 'p'},
                                          {"help", no_argument, NULL, 'h'},
                                          {"version", no_argument, NULL, 'V'},
                                          {0}};
    struct tool_options options = {0};
    for (int option; (option = getopt_long(argc, argv, "+h", known, NULL)) != -1;) {
        if (option == 'h')
            return print_help(stdout, TOOL_DONE);
        if (option == 'V')
            return puts("sweepctl " SWEEPD_VERSION) < 0;
        if (option == 'H')
            options.host = optarg;
        else if (option != 'p' || !program_integer("--port", optarg, 1, MAX_PORT, &options.port))
            return TOOL_USAGE;
    }
    if (optind == argc)
        return print_help(stderr, TOOL_USAGE);
    const int status = dispatch(&options, argc - optind, argv + optind);
    if (fflush(stdout) != 0 || ferror(stdout))
        return tool_fail("cannot write the output: %s", strerror(errno));
    return status;
}
