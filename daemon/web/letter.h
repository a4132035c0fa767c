/* What passes between the web's thread and the main thread. */
#pragma once

#include <stddef.h>

#include "dsp/bounds.h"

enum letter_kind {
    /* To the main thread. A request's bytes are its path and its query, each terminated. */
    LETTER_REQUEST,
    LETTER_BROWSER_REQUEST, /* one that asks for HTML */
    LETTER_OPENED,          /* a WebSocket */
    LETTER_CLOSED,          /* the last of a client: its number is free again */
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
