/* All that the web's thread and the main thread share, under one lock: the letters each way, and
 * which clients are connected. */
#pragma once

#include <stdbool.h>

#include "daemon/web/letter.h"

/* Clients are numbered below WEB_SLOTS. The spare numbers are for those that are being closed to
 * make room. */
enum { WEB_MAX_CLIENTS = 64, WEB_SLOTS = WEB_MAX_CLIENTS + 16 };

struct mailbox;

/* `wake_fd` is an eventfd, written when the main thread has letters to take. May be NULL. */
MUST_USE struct mailbox *mailbox_new(int wake_fd);
void mailbox_free(struct mailbox *mailbox);

/* Main thread. The web's thread learns of these once it is woken. */

void mailbox_admit(struct mailbox *mailbox, int client, int fd);
int mailbox_count(struct mailbox *mailbox);
int mailbox_drop_stalest(struct mailbox *mailbox);

/* Takes the letter; NULL drops the client. Returns whether the web's thread needs waking. */
bool mailbox_send(struct mailbox *mailbox, int client, struct letter *letter);
MUST_USE struct letter *mailbox_take(struct mailbox *mailbox);

/* The web's thread. */

struct mailbox_news {
    int new_fd; /* a socket to take over, or -1; each is given once */
    bool dropped, has_letters;
};
struct mailbox_news mailbox_check(struct mailbox *mailbox, int client);

/* Takes the letter, which may be NULL. False if its client must go. */
bool mailbox_post(struct mailbox *mailbox, struct letter *letter);
MUST_USE struct letter *mailbox_next(struct mailbox *mailbox, int client);

/* Before the handshake is answered. False if the client has just been dropped. */
MUST_USE bool mailbox_upgrade(struct mailbox *mailbox, int client);

/* The client has gone. */
void mailbox_close(struct mailbox *mailbox, int client);
