/* Keeps live values, their preset and what was learnt across reloads and restarts, and decides when
 * they are saved. Main thread. */
#pragma once

#include "daemon/base/worker.h"
#include "daemon/control/learnt.h"
#include "daemon/store/preset_mark.h"

struct saved_state;

struct saved_state_options {
    sd_event *loop;
    struct worker *writer;
    const char *folder;         /* NULL to save nothing */
    struct completion troubled; /* hears when saving begins or ceases to fail */
    struct learnt *learnt;
};

/* Gives the tree its saved values, and from then on saves its changes. NULL when memory runs out.
 */
MUST_USE struct saved_state *saved_state_open(struct tree *tree,
                                              struct saved_state_options options);
void saved_state_close(struct saved_state *state); /* saves first */

/* Gives the tree that is about to take over the live values. Its config was read from `since` on.
 * Nothing is remembered or forgotten for good until the `rebuilt` call. */
void saved_state_hand_on(struct saved_state *state, struct tree *next, uint64_t since);

/* Forgets the values of what the config no longer has. */
void saved_state_forget(struct saved_state *state);

/* Which preset the live values come from. It is saved with them. */
struct preset_mark saved_state_mark(const struct saved_state *state);
void saved_state_set_mark(struct saved_state *state, struct preset_mark mark);

/* Saves without the usual wait. The completion is not called from within this. Only if it can save.
 */
void saved_state_save_now(struct saved_state *state, struct completion completion);
bool saved_state_can_save(const struct saved_state *state);

int saved_state_error(const struct saved_state *state); /* an errno, or 0 */
