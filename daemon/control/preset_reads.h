/* The saved presets that one bundle loads. They are read before it is applied, so that all of it
 * still lands on one frame. */
#pragma once

#include "daemon/control/preset_cache.h"

struct preset_read {
    const char *name;
    bool ended;
    const char *error; /* once it has ended; else `snapshot` has the values */
    struct snapshot snapshot;
    unsigned era; /* the cache's, when it began */
};

/* Starts zeroed but for `progressed`, which hears when a read has ended. It stays in place. */
struct preset_reads {
    struct completion progressed;
    struct arena arena;
    struct read_link *first;

    /* What the messages that have been checked so far will leave. */
    struct preset_forecast {
        bool moves;                 /* another preset, or none, will be current */
        struct preset_name current; /* if so */
        struct preset_pair pair;    /* none, unless one of them is a morph */
    } expected;
};

struct preset_read *preset_reads_find(const struct preset_reads *reads,
                                      const char *name); /* or NULL */

/* It ends at once with a fault that the cache has. */
struct preset_read *preset_reads_start(struct preset_reads *reads, struct preset_files *files,
                                       struct preset_cache *cache, const char *name);

bool preset_reads_have_ended(const struct preset_reads *reads);
void preset_reads_clear(struct preset_reads *reads); /* once they have */
