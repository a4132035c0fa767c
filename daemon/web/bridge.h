/* libwebsockets on a thread of its own, since Debian's build cannot join another loop. The thread
 * only moves bytes: it posts what clients send to the main thread, which posts back the answers.
 * Everything here is for the main thread. */
#pragma once

#include <stdbool.h>

#include "config/plan.h"

/* A few slots are spare, for clients that are being closed to make room. */
enum { WEB_MAX_CLIENTS = 64, WEB_SLOTS = WEB_MAX_CLIENTS + 16 };

enum letter_kind {
    /* To the main thread. A request's bytes are its path and its query, each terminated. */
    LETTER_REQUEST,
    LETTER_BROWSER_REQUEST, /* one that asks for HTML */
    LETTER_OPENED,          /* a WebSocket */
    LETTER_CLOSED,          /* the last of a client: its slot is free again */
    /* Either way. */
    LETTER_TEXT,
    LETTER_BINARY,
    /* From the main thread. */
    LETTER_RESPONSE,
};

struct letter {
    struct letter *next;
    enum letter_kind kind;
    int client;
    int status;                /* of a response */
    const char *type, *attach; /* of a response: constant texts; `attach` names a download */
    size_t size, sent;
    char bytes[]; /* terminated */
};

/* NULL when memory runs out. free() releases it. */
MUST_USE struct letter *letter_new(enum letter_kind kind, int client, const void *bytes,
                                   size_t size);

struct bridge;

/* `wake_fd` is an eventfd, written when there are letters to take. */
MUST_USE struct bridge *bridge_start(int wake_fd);
void bridge_stop(struct bridge *bridge);

/* The names that a Host or an Origin may have, besides numeric addresses. It makes a copy. */
void bridge_set_names(struct bridge *bridge, struct strings names);

/* Takes the socket. The slot must be free. */
void bridge_adopt(struct bridge *bridge, int client, int fd);
void bridge_drop(struct bridge *bridge, int client);

/* How many are connected; and dropping the plain connection that has been silent longest, which is
 * returned, or else -1. Only the bridge knows these, while its letters have yet to be taken. */
int bridge_count(struct bridge *bridge);
MUST_USE int bridge_drop_stalest(struct bridge *bridge);

/* Takes the letter. With none, or once too much waits for a client, that client is dropped. */
void bridge_send(struct bridge *bridge, int client, struct letter *letter);
MUST_USE struct letter *bridge_take(struct bridge *bridge);
