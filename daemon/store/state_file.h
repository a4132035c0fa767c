/* The state folder's state.json. Main thread. */
#pragma once

#include "daemon/base/worker.h"
#include "daemon/store/snapshot.h"

struct state_file;

/* Reads the file into `saved`, and waits for that. A damaged one is set aside. `written` hears of
 * the end of each write. NULL when memory runs out. */
MUST_USE struct state_file *state_file_open(const char *folder, struct worker *writer,
                                            struct completion written, struct snapshot *saved);
void state_file_close(struct state_file *file); /* waits for a write that is under way */

/* Takes the snapshot. The disk is spared one that the file has already. One write at a time. */
void state_file_write(struct state_file *file, struct snapshot snapshot);
bool state_file_is_blocked(const struct state_file *file); /* nothing will ever be written */
bool state_file_is_writing(const struct state_file *file);

int state_file_error(const struct state_file *file); /* the errno that keeps it stale, or 0 */
