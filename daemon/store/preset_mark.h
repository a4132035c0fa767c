/* The state folder's current-preset.json:
 *
 *     {"format": 1, "preset": "verse", "changed": false}
 *
 * It holds no value, so one that is damaged or cannot be written is passed over. Main thread. */
#pragma once

#include <stdbool.h>

#include "daemon/base/worker.h"

/* A copy of a preset's name. No name is longer, in the config or on disk. */
struct preset_name {
    char text[64 + 1];
};

struct preset_mark {
    struct preset_name name; /* "" for none */
    bool changed;
};

bool preset_mark_equals(const struct preset_mark *a, const struct preset_mark *b);

struct preset_mark preset_mark_read(const char *folder); /* waits for the disk */

/* The folder's name must outlast the write. */
void preset_mark_write(struct worker *writer, const char *folder, struct preset_mark mark);
