#include "daemon/web/bridge.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "daemon/web/protocol.h"

struct bridge {
    struct mailbox *mailbox;
    struct protocol *protocol;
    pthread_t thread;
    atomic_bool stopping;
};

static void *serve(void *user) {
    struct bridge *bridge = user;
    while (!atomic_load(&bridge->stopping))
        protocol_serve(bridge->protocol);
    return NULL;
}

static void release(struct bridge *bridge) {
    protocol_free(bridge->protocol);
    mailbox_free(bridge->mailbox);
    free(bridge);
}

struct bridge *bridge_start(int wake_fd) {
    struct bridge *bridge = calloc(1, sizeof *bridge);
    if (!bridge)
        return NULL;
    bridge->mailbox = mailbox_new(wake_fd);
    bridge->protocol = bridge->mailbox ? protocol_new(bridge->mailbox) : NULL;
    if (bridge->protocol && pthread_create(&bridge->thread, NULL, serve, bridge) == 0)
        return bridge;
    release(bridge);
    return NULL;
}

void bridge_stop(struct bridge *bridge) {
    if (!bridge)
        return;
    atomic_store(&bridge->stopping, true);
    protocol_wake(bridge->protocol);
    pthread_join(bridge->thread, NULL);
    release(bridge);
}

void bridge_set_names(struct bridge *bridge, struct strings names) {
    protocol_set_names(bridge->protocol, names);
}

void bridge_adopt(struct bridge *bridge, int client, int fd) {
    mailbox_admit(bridge->mailbox, client, fd);
    protocol_wake(bridge->protocol);
}

void bridge_drop(struct bridge *bridge, int client) {
    bridge_send(bridge, client, NULL);
}

int bridge_count(struct bridge *bridge) {
    return mailbox_count(bridge->mailbox);
}

int bridge_drop_stalest(struct bridge *bridge) {
    const int client = mailbox_drop_stalest(bridge->mailbox);
    protocol_wake(bridge->protocol);
    return client;
}

void bridge_send(struct bridge *bridge, int client, struct letter *letter) {
    if (mailbox_send(bridge->mailbox, client, letter))
        protocol_wake(bridge->protocol);
}

struct letter *bridge_take(struct bridge *bridge) {
    return mailbox_take(bridge->mailbox);
}
