/* libwebsockets on a thread of its own, since Debian's build cannot join another loop. The thread
 * only moves bytes: it posts what clients send to the main thread, which posts back the answers.
 * Everything here is for the main thread. */
#pragma once

#include <stdbool.h>

#include "config/plan.h"
#include "daemon/web/mailbox.h"

struct bridge;

/* `wake_fd` is an eventfd, written when there are letters to take. */
MUST_USE struct bridge *bridge_start(int wake_fd);
void bridge_stop(struct bridge *bridge);

/* The names that a Host or an Origin may have, besides numeric addresses. It makes a copy. */
void bridge_set_names(struct bridge *bridge, struct strings names);

/* Takes the socket. The client's number must be free. */
void bridge_adopt(struct bridge *bridge, int client, int fd);
void bridge_drop(struct bridge *bridge, int client);

/* How many are connected; and dropping the plain connection that has been silent longest, which is
 * returned, or else -1. Only the bridge knows these, while its letters have yet to be taken. */
int bridge_count(struct bridge *bridge);
MUST_USE int bridge_drop_stalest(struct bridge *bridge);

/* Takes the letter. With none, or once too much waits for a client, that client is dropped. */
void bridge_send(struct bridge *bridge, int client, struct letter *letter);
MUST_USE struct letter *bridge_take(struct bridge *bridge);
