/* A conversation with a running daemon. It is over TCP, so that nothing is lost, a daemon that is
 * not there is noticed at once, and osc.reply_port makes no difference. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "daemon/osc/packet.h"
#include "daemon/tool/tool.h"

enum { REMOTE_PATIENCE_MS = 5000, REMOTE_DISK_PATIENCE_MS = 30000 };

/* One message to send, and what to do with the answers. */
struct remote_request {
    const char *address;
    const struct argument *arguments;
    int count;
    void (*answer)(void *user, const struct message *message); /* may be NULL */
    void *user;
    int patience_ms; /* how long the daemon may be silent; 0 is REMOTE_PATIENCE_MS */

    /* It goes on taking answers until an error or remote_leave(). SIGINT or SIGTERM ends the
     * program, and with an `undo`, it sends that and counts as a failure. */
    bool stay;
    const struct message *undo;
    const char *prompt; /* printed once the request has been taken; may be NULL */
};

/* Connects, sends, and waits until the daemon has dealt with the request. Whatever goes wrong is
 * printed. Returns TOOL_DONE or TOOL_FAILED. */
int remote_ask(const struct tool_options *options, const struct remote_request *request);

void remote_leave(void); /* for an `answer` to call */

/* For a command that answers with JSON. NULL, with the cause printed, on failure. */
json_t *remote_ask_json(const struct tool_options *options, const char *address);

/* Prints text from the network with its control characters made harmless, line ends apart. */
void remote_print_text(FILE *stream, const char *text);

/* An `answer` that prints "ADDRESS VALUE". */
void remote_print_value(void *user, const struct message *message);
