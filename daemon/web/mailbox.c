#include "daemon/web/mailbox.h"

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { MAX_UNSENT = 4 << 20, MAX_UNREAD = 4 << 20 };

struct letter_queue {
    struct letter *first, *last;
    size_t bytes;
};

/* One client's part of the mailbox. */
struct client_box {
    struct letter_queue out;
    size_t unread;       /* bytes of the client's letters that the main thread has yet to take */
    uint64_t last_heard; /* by the mailbox's count of events */
    int new_fd;          /* or -1 */
    bool open, dropped, websocket;
};

struct mailbox {
    int wake_fd;
    pthread_mutex_t lock;
    struct letter_queue in;
    uint64_t events;
    struct client_box boxes[WEB_SLOTS];
};

static size_t weight_of(const struct letter *letter) {
    return sizeof *letter + letter->size;
}

static void push(struct letter_queue *queue, struct letter *letter) {
    *(queue->first ? &queue->last->next : &queue->first) = letter;
    queue->last = letter;
    queue->bytes += weight_of(letter);
}

static struct letter *pop(struct letter_queue *queue) {
    struct letter *letter = queue->first;
    if (letter) {
        queue->first = letter->next;
        queue->bytes -= weight_of(letter);
    }
    return letter;
}

static void empty(struct letter_queue *queue) {
    while (queue->first)
        free(pop(queue));
}

struct mailbox *mailbox_new(int wake_fd) {
    struct mailbox *mailbox = calloc(1, sizeof *mailbox);
    if (!mailbox)
        return NULL;
    mailbox->wake_fd = wake_fd;
    pthread_mutex_init(&mailbox->lock, NULL);
    FOR_EACH (box, mailbox->boxes, WEB_SLOTS)
        box->new_fd = -1;
    return mailbox;
}

void mailbox_free(struct mailbox *mailbox) {
    if (!mailbox)
        return;
    FOR_EACH (box, mailbox->boxes, WEB_SLOTS) {
        if (box->new_fd >= 0)
            close(box->new_fd);
        empty(&box->out);
    }
    empty(&mailbox->in);
    pthread_mutex_destroy(&mailbox->lock);
    free(mailbox);
}

/* The main thread */

void mailbox_admit(struct mailbox *mailbox, int client, int fd) {
    struct client_box *box = &mailbox->boxes[client];
    pthread_mutex_lock(&mailbox->lock);
    box->new_fd = fd;
    box->open = true;
    box->last_heard = ++mailbox->events;
    pthread_mutex_unlock(&mailbox->lock);
}

static bool is_connected(const struct client_box *box) {
    return box->open && !box->dropped;
}

int mailbox_count(struct mailbox *mailbox) {
    int count = 0;
    pthread_mutex_lock(&mailbox->lock);
    FOR_EACH (box, mailbox->boxes, WEB_SLOTS)
        count += is_connected(box);
    pthread_mutex_unlock(&mailbox->lock);
    return count;
}

int mailbox_drop_stalest(struct mailbox *mailbox) {
    struct client_box *stalest = NULL;
    pthread_mutex_lock(&mailbox->lock);
    FOR_EACH (box, mailbox->boxes, WEB_SLOTS) {
        if (is_connected(box) && !box->websocket &&
            (!stalest || box->last_heard < stalest->last_heard))
            stalest = box;
    }
    if (stalest)
        stalest->dropped = true;
    pthread_mutex_unlock(&mailbox->lock);
    return stalest ? (int)(stalest - mailbox->boxes) : -1;
}

bool mailbox_send(struct mailbox *mailbox, int client, struct letter *letter) {
    struct client_box *box = &mailbox->boxes[client];
    pthread_mutex_lock(&mailbox->lock);
    const bool was_idle = !box->out.first;
    if (box->open && (!letter || box->out.bytes > MAX_UNSENT))
        box->dropped = true;
    if (is_connected(box))
        push(&box->out, letter);
    else
        free(letter);
    const bool wake = was_idle || box->dropped;
    pthread_mutex_unlock(&mailbox->lock);
    return wake;
}

struct letter *mailbox_take(struct mailbox *mailbox) {
    pthread_mutex_lock(&mailbox->lock);
    struct letter *letter = pop(&mailbox->in);
    if (letter)
        mailbox->boxes[letter->client].unread -= weight_of(letter);
    pthread_mutex_unlock(&mailbox->lock);
    return letter;
}

/* The web's thread */

struct mailbox_news mailbox_check(struct mailbox *mailbox, int client) {
    struct client_box *box = &mailbox->boxes[client];
    pthread_mutex_lock(&mailbox->lock);
    const struct mailbox_news news = {box->new_fd, box->dropped, box->out.first != NULL};
    box->new_fd = -1;
    pthread_mutex_unlock(&mailbox->lock);
    return news;
}

bool mailbox_post(struct mailbox *mailbox, struct letter *letter) {
    if (!letter)
        return false;
    struct client_box *box = &mailbox->boxes[letter->client];
    pthread_mutex_lock(&mailbox->lock);
    box->last_heard = ++mailbox->events;
    box->unread += weight_of(letter);
    const bool within = box->unread < MAX_UNREAD;
    push(&mailbox->in, letter);
    pthread_mutex_unlock(&mailbox->lock);
    eventfd_write(mailbox->wake_fd, 1);
    return within;
}

struct letter *mailbox_next(struct mailbox *mailbox, int client) {
    pthread_mutex_lock(&mailbox->lock);
    struct letter *letter = pop(&mailbox->boxes[client].out);
    pthread_mutex_unlock(&mailbox->lock);
    return letter;
}

bool mailbox_upgrade(struct mailbox *mailbox, int client) {
    struct client_box *box = &mailbox->boxes[client];
    pthread_mutex_lock(&mailbox->lock);
    box->websocket = true;
    const bool welcome = !box->dropped;
    pthread_mutex_unlock(&mailbox->lock);
    return welcome;
}

void mailbox_close(struct mailbox *mailbox, int client) {
    struct client_box *box = &mailbox->boxes[client];
    pthread_mutex_lock(&mailbox->lock);
    box->open = box->dropped = box->websocket = false;
    empty(&box->out);
    pthread_mutex_unlock(&mailbox->lock);
    mailbox_post(mailbox, letter_new(LETTER_CLOSED, client, NULL, 0));
}
