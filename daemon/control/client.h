/* One sender of messages, as the control layer sees it. Main thread only. */
#pragma once

#include "daemon/base/worker.h"
#include "daemon/control/message.h"

/* What a way in does for a client that can be answered. None of these may close it. */
struct client_replies {
    void (*answer)(void *user, const struct message *message);
    void (*owe)(void *user, int number); /* the value at a number of the address index */
    void (*sync)(void *user, int32_t id);

    /* `port` is where the updates are to go; 0 for the client itself. Text is a refusal. */
    const char *(*check_subscribe)(void *user, int port);
    const char *(*subscribe)(void *user, int port);
    void (*unsubscribe)(void *user, int port);

    /* After each bundle, and each piece of slow work: what is owed can leave. */
    void (*flush)(void *user);
};

struct client_kind {
    /* Tells it, or the log, of an error. `logged` says that the log has it already. */
    void (*refuse)(void *user, const char *address, const char *cause, bool logged);
    const struct client_replies *replies; /* NULL if it cannot be answered */
    bool chatters;                        /* what tablets send unasked is no error */
};

struct client;

/* `progressed` hears when some of its slow work has ended. NULL without memory. */
MUST_USE struct client *client_new(const struct client_kind *kind, void *user,
                                   struct completion progressed);

/* Its way in hears no more of it. What it has sent still counts, so it lives on while it is held.
 */
void client_close(struct client *client);
void client_hold(struct client *client);
void client_release(struct client *client);

uint64_t client_id(const struct client *client); /* never 0, and never used again */
void *client_user(const struct client *client);
bool client_chatters(const struct client *client);
const struct client_replies *
client_replies(const struct client *client); /* NULL once it has gone */
void client_flush(const struct client *client);
void client_answer(const struct client *client, const struct message *message); /* if it can */

/* Errors have a rate limit. The first counts as one, so that a costly text is made only if the
 * second is going to send it. */
bool client_may_refuse(struct client *client);
void client_tell_error(const struct client *client, const char *address, const char *cause,
                       bool logged);
void client_refuse(struct client *client, const char *address, const char *cause); /* both */

/* Slow work that it asked for. A write has taken its values already, so faders may pass it. */
enum client_work { CLIENT_WRITE, CLIENT_RELOAD, CLIENT_WORKS };

/* Counts it until the completion, which tells the client of a failure at `address`. */
struct completion client_begin_work(struct client *client, enum client_work work,
                                    const char *address);
bool client_awaits(const struct client *client, enum client_work work);

/* Its bundles that wait for their turn. Whoever queues them keeps this. */
struct backlog {
    size_t size;
    uint64_t stuck_in; /* the last pass over the queue in which one had to go on waiting */
};
struct backlog *client_backlog(struct client *client);

bool client_is_waiting(const struct client *client); /* it has a backlog */
bool client_is_busy(const struct client *client);    /* it has that, or slow work */
