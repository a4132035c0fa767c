#include <stdlib.h>
#include <string.h>

#include "daemon/tool/remote.h"
#include "daemon/tool/status_text.h"

/* The parts come in order, as /sweepd/status NUMBER COUNT TEXT. */
static void append_part(void *stream, const struct message *message) {
    if (message->count == 3 && message->arguments[2].kind == ARGUMENT_TEXT)
        (void)fputs(message->arguments[2].text, stream);
}

/* NULL, with the cause printed, on failure. */
static json_t *fetch(const struct tool_options *options) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream) {
        perror("sweepctl");
        return NULL;
    }
    const struct request request = {
        .address = "/sweepd/status", .answer = append_part, .user = stream};
    const bool answered = remote_ask(options, &request) == TOOL_DONE;
    json_t *status = fclose(stream) == 0 && answered ? json_loads(text, 0, NULL) : NULL;
    if (answered && !status)
        (void)fputs("sweepctl: the daemon's status is not valid JSON\n", stderr);
    free(text);
    return status;
}

static int run(const struct tool_options *options, int argc, char **argv) {
    const bool as_json = argc == 2 && strcmp(argv[1], "--json") == 0;
    if (argc > 1 && !as_json)
        return TOOL_USAGE;
    json_t *status = fetch(options);
    if (!status)
        return TOOL_FAILED;
    if (as_json) {
        (void)json_dumpf(status, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(7));
        putchar('\n');
    } else {
        status_print(status);
    }
    json_decref(status);
    return TOOL_DONE;
}

DEFINE_COMMAND(status) = {
    .name = "status",
    .usage = "[--json]",
    .help = "show the chains' links and load, and what to do about any problem",
    .run = run,
};
