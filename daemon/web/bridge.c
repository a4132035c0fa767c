#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/web/mail.h"

enum { MAX_UNSENT = 4 << 20, MAX_UNREAD = 4 << 20, MAX_HEADER = 8192, PATIENCE_SECONDS = 10 };

struct letter *letter_new(enum letter_kind kind, int client, const void *bytes, size_t size) {
    struct letter *letter = calloc(1, sizeof *letter + size + 1);
    if (!letter)
        return NULL;
    *letter = (struct letter){.kind = kind, .client = client, .size = size};
    if (bytes)
        memcpy(letter->bytes, bytes, size);
    return letter;
}

static size_t weight_of(const struct letter *letter) {
    return sizeof *letter + letter->size;
}

static void push(struct queue *queue, struct letter *letter) {
    *(queue->first ? &queue->last->next : &queue->first) = letter;
    queue->last = letter;
    queue->bytes += weight_of(letter);
}

static struct letter *pop(struct queue *queue) {
    struct letter *letter = queue->first;
    if (letter) {
        queue->first = letter->next;
        queue->bytes -= weight_of(letter);
    }
    return letter;
}

static void empty(struct queue *queue) {
    while (queue->first)
        free(pop(queue));
}

/* The thread */

bool mail_post(struct connection *connection, struct letter *letter) {
    struct bridge *bridge = connection->bridge;
    if (!letter)
        return false;
    pthread_mutex_lock(&bridge->lock);
    connection->last_heard = ++bridge->events;
    connection->unread += weight_of(letter);
    const bool within = connection->unread < MAX_UNREAD;
    push(&bridge->in, letter);
    pthread_mutex_unlock(&bridge->lock);
    eventfd_write(bridge->wake_fd, 1);
    return within;
}

struct letter *mail_next(struct connection *connection) {
    pthread_mutex_lock(&connection->bridge->lock);
    struct letter *letter = pop(&connection->out);
    pthread_mutex_unlock(&connection->bridge->lock);
    return letter;
}

void mail_close(struct connection *connection) {
    free(connection->sending);
    free(connection->receiving);
    connection->sending = connection->receiving = NULL;
    connection->wsi = NULL;
    connection->answering = connection->header_sent = false;
    pthread_mutex_lock(&connection->bridge->lock);
    connection->open = connection->doomed = connection->websocket = false;
    empty(&connection->out);
    pthread_mutex_unlock(&connection->bridge->lock);
    mail_post(connection, letter_new(LETTER_CLOSED, connection->index, NULL, 0));
}

bool mail_upgrade(struct connection *connection) {
    pthread_mutex_lock(&connection->bridge->lock);
    connection->websocket = true;
    const bool welcome = !connection->doomed;
    pthread_mutex_unlock(&connection->bridge->lock);
    return welcome;
}

static void attend(struct bridge *bridge, struct connection *connection) {
    pthread_mutex_lock(&bridge->lock);
    const int fd = connection->new_fd;
    const bool doomed = connection->doomed, has_mail = connection->out.first;
    connection->new_fd = -1;
    pthread_mutex_unlock(&bridge->lock);
    if (fd >= 0) {
        connection->wsi = lws_adopt_socket_vhost(bridge->vhost, fd);
        if (connection->wsi)
            lws_set_opaque_user_data(connection->wsi, connection);
        else
            mail_close(connection);
    }
    if (connection->wsi && doomed)
        lws_set_timeout(connection->wsi, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_SYNC);
    else if (connection->wsi && has_mail)
        lws_callback_on_writable(connection->wsi);
}

static void *serve(void *user) {
    struct bridge *bridge = user;
    for (bool stopping = false; !stopping;) {
        for (int i = 0; i < WEB_SLOTS; i++)
            attend(bridge, &bridge->connections[i]);
        lws_service(bridge->context, 0);
        pthread_mutex_lock(&bridge->lock);
        stopping = bridge->stopping;
        pthread_mutex_unlock(&bridge->lock);
    }
    return NULL;
}

/* The main thread */

static void release(struct bridge *bridge) {
    if (bridge->context)
        lws_context_destroy(bridge->context);
    for (int i = 0; i < WEB_SLOTS; i++) {
        if (bridge->connections[i].new_fd >= 0)
            close(bridge->connections[i].new_fd);
        empty(&bridge->connections[i].out);
    }
    empty(&bridge->in);
    arena_free(&bridge->arena);
    pthread_mutex_destroy(&bridge->lock);
    free(bridge);
}

struct bridge *bridge_start(int wake_fd) {
    static const struct lws_protocols protocols[] = {{"oscquery", protocol_callback}, {0}};
    struct bridge *bridge = calloc(1, sizeof *bridge);
    if (!bridge)
        return NULL;
    bridge->wake_fd = wake_fd;
    pthread_mutex_init(&bridge->lock, NULL);
    for (int i = 0; i < WEB_SLOTS; i++)
        bridge->connections[i] = (struct connection){.bridge = bridge, .index = i, .new_fd = -1};
    const struct lws_context_creation_info info = {
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = protocols,
        .options = LWS_SERVER_OPTION_EXPLICIT_VHOSTS | LWS_SERVER_OPTION_VALIDATE_UTF8,
        .fd_limit_per_thread = WEB_SLOTS + 8,
        .max_http_header_data = MAX_HEADER,
        .timeout_secs = PATIENCE_SECONDS,
        .gid = -1,
        .uid = -1,
    };
    lws_set_log_level(0, NULL);
    bridge->context = lws_create_context(&info);
    bridge->vhost = bridge->context ? lws_create_vhost(bridge->context, &info) : NULL;
    if (bridge->vhost && pthread_create(&bridge->thread, NULL, serve, bridge) == 0)
        return bridge;
    release(bridge);
    return NULL;
}

static void unlock_and_wake(struct bridge *bridge) {
    pthread_mutex_unlock(&bridge->lock);
    lws_cancel_service(bridge->context);
}

void bridge_stop(struct bridge *bridge) {
    if (!bridge)
        return;
    pthread_mutex_lock(&bridge->lock);
    bridge->stopping = true;
    unlock_and_wake(bridge);
    pthread_join(bridge->thread, NULL);
    release(bridge);
}

void bridge_set_names(struct bridge *bridge, struct strings names) {
    pthread_mutex_lock(&bridge->lock);
    arena_free(&bridge->arena);
    bridge->names = (struct strings){
        arena_alloc(&bridge->arena, (size_t)names.count, sizeof(char *)), names.count};
    for (int i = 0; i < names.count; i++)
        bridge->names.items[i] = arena_printf(&bridge->arena, "%s", names.items[i]);
    pthread_mutex_unlock(&bridge->lock);
}

void bridge_adopt(struct bridge *bridge, int client, int fd) {
    pthread_mutex_lock(&bridge->lock);
    bridge->connections[client].new_fd = fd;
    bridge->connections[client].open = true;
    bridge->connections[client].last_heard = ++bridge->events;
    unlock_and_wake(bridge);
}

void bridge_drop(struct bridge *bridge, int client) {
    bridge_send(bridge, client, NULL);
}

int bridge_count(struct bridge *bridge) {
    int count = 0;
    pthread_mutex_lock(&bridge->lock);
    FOR_EACH (connection, bridge->connections, WEB_SLOTS)
        count += connection->open && !connection->doomed;
    pthread_mutex_unlock(&bridge->lock);
    return count;
}

int bridge_drop_stalest(struct bridge *bridge) {
    struct connection *stalest = NULL;
    pthread_mutex_lock(&bridge->lock);
    FOR_EACH (connection, bridge->connections, WEB_SLOTS) {
        if (connection->open && !connection->doomed && !connection->websocket &&
            (!stalest || connection->last_heard < stalest->last_heard))
            stalest = connection;
    }
    if (stalest)
        stalest->doomed = true;
    unlock_and_wake(bridge);
    return stalest ? stalest->index : -1;
}

void bridge_send(struct bridge *bridge, int client, struct letter *letter) {
    struct connection *connection = &bridge->connections[client];
    pthread_mutex_lock(&bridge->lock);
    const bool was_idle = !connection->out.first;
    if (connection->open && (!letter || connection->out.bytes > MAX_UNSENT))
        connection->doomed = true;
    if (connection->open && !connection->doomed)
        push(&connection->out, letter);
    else
        free(letter);
    if (was_idle || connection->doomed)
        unlock_and_wake(bridge);
    else
        pthread_mutex_unlock(&bridge->lock);
}

struct letter *bridge_take(struct bridge *bridge) {
    pthread_mutex_lock(&bridge->lock);
    struct letter *letter = pop(&bridge->in);
    if (letter)
        bridge->connections[letter->client].unread -= weight_of(letter);
    pthread_mutex_unlock(&bridge->lock);
    return letter;
}
