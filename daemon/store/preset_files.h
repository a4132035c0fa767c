/* The presets saved at run time: one file each, in the state folder's presets/. Main thread. Reads
 * have a worker of their own, so that a slow save holds up no footswitch. */
#pragma once

#include "daemon/base/worker.h"
#include "daemon/store/snapshot.h"

struct preset_files;

/* With no `state_dir` there are none. `changed` hears when one was saved or deleted. NULL when
 * memory or descriptors run out. */
MUST_USE struct preset_files *preset_files_open(sd_event *loop, const char *state_dir,
                                                struct worker *writer, struct completion changed);
void preset_files_close(struct preset_files *files);  /* finishes first */
void preset_files_finish(struct preset_files *files); /* waits for what is under way */

int preset_files_count(const struct preset_files *files);
const char *preset_files_name(const struct preset_files *files, int index); /* in natural order */
bool preset_files_has(const struct preset_files *files, const char *name);

/* How many saves and deletions are under way: of that name, or with NULL of any. */
int preset_files_changing(const struct preset_files *files, const char *name);

/* Why a preset could not be saved under that name, or NULL. */
MUST_USE const char *preset_files_check(const struct preset_files *files, const char *name);

/* Takes the snapshot. The name has passed preset_files_check(). */
void preset_files_save(struct preset_files *files, const char *name, struct snapshot snapshot,
                       struct completion completion);
void preset_files_delete(struct preset_files *files, const char *name,
                         struct completion completion);

/* Fills `snapshot`, which nobody may touch until the completion. */
void preset_files_read(struct preset_files *files, const char *name, struct snapshot *snapshot,
                       struct completion completion);
