#include "daemon/control/client.h"

#include <stdlib.h>

#include "daemon/base/allowance.h"

#define ERROR_INTERVAL (100 * MILLISECOND)
enum { ERROR_BURST = 30 };

struct client {
    const struct client_kind *kind;
    void *user;
    struct completion progressed;
    uint64_t id;
    int holders;
    bool closed;
    struct allowance errors;
    int works[CLIENT_WORKS];
    struct backlog backlog;
};

struct client *client_new(const struct client_kind *kind, void *user,
                          struct completion progressed) {
    static uint64_t last_id;
    struct client *client = malloc(sizeof *client);
    if (client)
        *client = (struct client){kind, user, progressed, .id = ++last_id, .holders = 1};
    return client;
}

void client_close(struct client *client) {
    if (!client)
        return;
    client->closed = true;
    client_release(client);
}

void client_hold(struct client *client) {
    client->holders++;
}

void client_release(struct client *client) {
    if (--client->holders == 0)
        free(client);
}

uint64_t client_id(const struct client *client) {
    return client->id;
}

void *client_user(const struct client *client) {
    return client->user;
}

bool client_chatters(const struct client *client) {
    return client->kind->chatters;
}

const struct client_replies *client_replies(const struct client *client) {
    return client->closed ? NULL : client->kind->replies;
}

void client_flush(const struct client *client) {
    if (client_replies(client))
        client_replies(client)->flush(client->user);
}

void client_answer(const struct client *client, const struct message *message) {
    if (client_replies(client))
        client_replies(client)->answer(client->user, message);
}

/* Errors */

bool client_may_refuse(struct client *client) {
    return allowance_take(&client->errors, ERROR_BURST, ERROR_INTERVAL);
}

void client_tell_error(const struct client *client, const char *address, const char *cause,
                       bool logged) {
    if (!client->closed)
        client->kind->refuse(client->user, address, cause, logged);
}

void client_refuse(struct client *client, const char *address, const char *cause) {
    if (client_may_refuse(client))
        client_tell_error(client, address, cause, false);
}

/* Slow work */

struct errand {
    struct client *client;
    enum client_work work;
    const char *address;
};

/* Whoever asks for a reload always learns why it failed. */
static void end_work(void *user, const char *error) {
    struct errand *errand = user;
    struct client *client = errand->client;
    client->works[errand->work]--;
    if (error && (errand->work == CLIENT_RELOAD || client_may_refuse(client)))
        client_tell_error(client, errand->address, error, true);
    client->progressed.done(client->progressed.user, NULL);
    client_flush(client);
    client_release(client);
    free(errand);
}

struct completion client_begin_work(struct client *client, enum client_work work,
                                    const char *address) {
    struct errand *errand = malloc(sizeof *errand);
    if (!errand)
        abort(); /* as an arena does */
    *errand = (struct errand){client, work, address};
    client->works[work]++;
    client_hold(client);
    return (struct completion){end_work, errand};
}

bool client_awaits(const struct client *client, enum client_work work) {
    return client->works[work] > 0;
}

struct backlog *client_backlog(struct client *client) {
    return &client->backlog;
}

bool client_is_waiting(const struct client *client) {
    return client->backlog.size > 0;
}

bool client_is_busy(const struct client *client) {
    return client_is_waiting(client) || client_awaits(client, CLIENT_WRITE) ||
           client_awaits(client, CLIENT_RELOAD);
}
