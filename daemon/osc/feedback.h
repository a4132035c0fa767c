/* Who is owed which values, and when they are sent. A recipient is owed an address, not a value:
 * the value is read as it leaves, so updates coalesce and the last one is never lost. */
#pragma once

#include <lo/lo.h>

#include "daemon/control/control.h"

struct feedback;

MUST_USE struct feedback *feedback_new(struct control *control); /* NULL without memory */
void feedback_free(struct feedback *feedback);                   /* its recipients have gone */

json_t *feedback_subscriber_names(const struct feedback *feedback);
const char *feedback_check_room(const struct feedback *feedback); /* NULL, or why there is none */

/* How packets get to a recipient. */
struct packet_sink {
    /* Never frees a recipient. With `can_wait` it may return false, and is then offered the same
     * address again later. */
    bool (*send)(void *link, const void *packet, size_t size, bool can_wait);
    int burst;  /* the most messages to send in one go */
    bool typed; /* as reply_value() has it */
};

struct recipient;

/* NULL without memory. */
MUST_USE struct recipient *recipient_new(struct feedback *feedback, const struct packet_sink *sink,
                                         void *link, const char *name);
void recipient_free(struct recipient *recipient);
const char *recipient_name(const struct recipient *recipient);

/* Sends `message` now, and frees it. */
void recipient_send(struct recipient *recipient, const char *address, lo_message message);

/* The id of the client whose changes are its own, and so are not echoed to it. */
uint64_t recipient_mover(const struct recipient *recipient);
void recipient_set_mover(struct recipient *recipient, uint64_t mover);

/* Nothing that can wait is sent until then. */
uint64_t recipient_paused_until(const struct recipient *recipient);
void recipient_pause(struct recipient *recipient, uint64_t until);

/* Answers */

void recipient_owe_answer(struct recipient *recipient, int number);
void recipient_owe_sync(struct recipient *recipient, int32_t id);

/* Sends the first of the answers that are owed now, the rest later, then any /sweepd/synced. */
void recipient_answer(struct recipient *recipient);

/* Updates */

enum subscription {
    NOT_SUBSCRIBED,
    SUBSCRIBED,    /* by /sweepd/subscribe */
    BY_REPLY_PORT, /* by sending anything */
    BY_SEND_TO,
};
enum subscription recipient_subscription(const struct recipient *recipient);

/* Owes it the whole state, then every change. NULL, or why not. BY_REPLY_PORT does nothing to one
 * that has opted out. */
const char *recipient_subscribe(struct recipient *recipient, enum subscription subscription);
void recipient_unsubscribe(struct recipient *recipient);
void recipient_owe_state(struct recipient *recipient);

/* Unsubscribes `named`, and all whose mover is `mover`, but none of osc.send_to. Either may be 0.
 */
void feedback_opt_out(struct feedback *feedback, const struct recipient *named, uint64_t mover);

/* Starts or ends the updates of one address: plain, /norm, a meter or the current preset. False if
 * there is no such address. It lasts across reloads. */
bool recipient_listen(struct recipient *recipient, const char *address, bool listen);
