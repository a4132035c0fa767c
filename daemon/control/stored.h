/* The files that hold saved state and saved presets. Both are JSON:
 *
 *     {"format": 1, "values": {"/main/wah/cutoff": 800, "/main/wah/mode": "bandpass"}}
 *
 * Saved state has only the values that differ from the config's, and beside them, under "config",
 * what the config had. That is how a restart tells which values an edit has changed since. */
#pragma once

#include <jansson.h>

#include "daemon/control/table.h"

enum { STORED_FORMAT = 1, STORED_CAUSE_SIZE = 256 };

enum stored_kind { STORED_STATE, STORED_PRESET };

/* The caller frees it. NULL when memory runs out. */
MUST_USE char *stored_encode(const struct table *table, enum stored_kind kind);

/* The text of what stored_decode() gave, to compare with stored_encode()'s. */
MUST_USE char *stored_text(const json_t *stored);

/* NULL, with the cause, unless it is all that the format asks for. For a file, errno is then
 * EBADMSG if it could be read. */
MUST_USE json_t *stored_decode(const char *text, size_t size, char cause[STORED_CAUSE_SIZE]);
MUST_USE json_t *stored_read(const char *path, char cause[STORED_CAUSE_SIZE]);

struct skipped {
    int count;
    const char *first; /* an address; it lasts as long as the JSON */
};

/* Gives the table the saved live values. */
struct skipped stored_restore(json_t *stored, struct table *table);

/* The values that the table has a place for, in `arena`. */
struct skipped stored_preset(json_t *stored, const struct table *table, struct arena *arena,
                             struct preset *preset);

/* Replaces FOLDER/NAME so that a power cut leaves the old file or the new one, and makes the folder
 * if need be. Returns 0 or an errno. Any thread may call it. */
MUST_USE int stored_write(const char *folder, const char *name, const char *text);
