/* The text of saved state and of saved presets. Both are JSON:
 *
 *     {"format": 1, "values": {"/main/wah/cutoff": 800, "/main/wah/mode": "bandpass"}}
 *
 * Saved state has only the values that differ from the config's, and beside them, under "config",
 * what the config had. That is how a restart tells which values an edit has changed since.
 *
 * Format 2 adds "learnt" to saved state: a list of mappings, with the config's keys. A file that
 * has none is written as format 1, which every release reads.
 *
 * Any thread may call these. */
#pragma once

#include "daemon/store/snapshot.h"

enum { FORMAT_VERSION = 2, FORMAT_CAUSE_SIZE = 256 };
enum format_kind { FORMAT_STATE, FORMAT_PRESET };

/* The caller frees it. NULL when memory runs out. */
MUST_USE char *format_encode(const struct snapshot *snapshot, enum format_kind kind);

/* Adds the values to `snapshot`, in the order written. False, with the cause, unless the text is
 * all that the format asks for. */
MUST_USE bool format_decode(const char *text, size_t size, struct snapshot *snapshot,
                            char cause[FORMAT_CAUSE_SIZE]);
