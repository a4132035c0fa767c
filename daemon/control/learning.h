/* The wait for a control to move, after /sweepd/learn. Main thread only. */
#pragma once

#include "daemon/control/client.h"
#include "daemon/control/core.h"

#define LEARN_ADDRESS "/sweepd/learn"
#define LEARNT_ADDRESS "/sweepd/learnt"

struct learning;

MUST_USE struct learning *learning_new(struct core *core); /* NULL without memory */
void learning_free(struct learning *learning);

/* Whoever was waiting is told that it is off. `client` hears of the outcome. With MAP_ACTIONS, the
 * control decides the action. */
void learning_begin(struct learning *learning, struct client *client, const char *to,
                    enum map_action action);
void learning_call_off(struct learning *learning);

const char *learning_target(const struct learning *learning); /* NULL unless it waits */

enum lesson {
    LESSON_NONE,  /* it was not learnt */
    LESSON_ACTS,  /* it was, and the move goes on to its new target */
    LESSON_SPENT, /* it was, and that is all that the move does: a press fires nothing yet */
};

/* The message is no chatter, and its address is unknown and one that a mapping may have. */
enum lesson learning_offer_osc(struct learning *learning, const struct message *message);
enum lesson learning_offer_midi(struct learning *learning, struct midi_source source);
