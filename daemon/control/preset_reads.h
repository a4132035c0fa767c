/* The saved presets that one bundle loads. They are read before it is applied, so that all of it
 * still lands on one frame. */
#pragma once

#include "daemon/store/preset_files.h"

struct preset_read {
    const char *name;
    bool ended;
    const char *error; /* once it has ended; else `snapshot` has the values */
    struct snapshot snapshot;
};

/* Starts zeroed but for `progressed`, which hears when a read has ended. It stays in place. */
struct preset_reads {
    struct completion progressed;
    struct arena arena;
    struct read_link *first;
};

struct preset_read *preset_reads_find(const struct preset_reads *reads,
                                      const char *name); /* or NULL */
struct preset_read *preset_reads_start(struct preset_reads *reads, struct preset_files *files,
                                       const char *name);

bool preset_reads_have_ended(const struct preset_reads *reads);
void preset_reads_clear(struct preset_reads *reads); /* once they have */
