/* HTTP and WebSocket, through libwebsockets: from sockets to the mailbox's letters, and back. */
#pragma once

#include "config/plan.h"
#include "daemon/web/mailbox.h"

struct protocol;

/* While nothing serves. The mailbox must outlive it. May be NULL. */
MUST_USE struct protocol *protocol_new(struct mailbox *mailbox);
void protocol_free(struct protocol *protocol);

/* The web's thread. Follows the mailbox, then waits for a socket or for protocol_wake(). */
void protocol_serve(struct protocol *protocol);

/* Any thread. */
void protocol_wake(struct protocol *protocol);
void protocol_set_names(struct protocol *protocol, struct strings names);
