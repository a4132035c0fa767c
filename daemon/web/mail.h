/* What the two sides of the bridge share, under one lock. */
#pragma once

#include <libwebsockets.h>
#include <pthread.h>

#include "daemon/web/bridge.h"

struct queue {
    struct letter *first, *last;
    size_t bytes;
};

struct connection {
    struct bridge *bridge;
    int index;

    /* Under the lock. */
    struct queue out;
    size_t unread;       /* bytes of its letters that the main thread has yet to take */
    uint64_t last_heard; /* by the bridge's count of events */
    int new_fd;          /* or -1 */
    bool open, doomed, websocket;

    /* The thread's. */
    struct lws *wsi;
    struct letter *sending, *receiving;
    bool answering, head_only, header_sent;
};

struct bridge {
    struct lws_context *context;
    struct lws_vhost *vhost;
    pthread_t thread;
    int wake_fd;

    pthread_mutex_t lock;
    struct queue in;
    struct arena arena;
    struct strings names;
    uint64_t events;
    bool stopping;
    struct connection connections[WEB_SLOTS];
};

/* For the thread. The first takes the letter, and is false if the client must go. */
bool mail_post(struct connection *connection, struct letter *letter);
struct letter *mail_next(struct connection *connection);
void mail_close(struct connection *connection);
/* Before the handshake is answered. False if the client has just been dropped. */
MUST_USE bool mail_upgrade(struct connection *connection);

/* protocol.c */
int protocol_callback(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in,
                      size_t size);
