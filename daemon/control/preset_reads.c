#include "daemon/control/preset_reads.h"

#include <string.h>

struct read_link {
    struct preset_read read;
    struct preset_reads *all;
    struct preset_cache *cache;
    struct read_link *next;
};

struct preset_read *preset_reads_find(const struct preset_reads *reads, const char *name) {
    for (struct read_link *link = reads->first; link; link = link->next) {
        if (strcmp(link->read.name, name) == 0)
            return &link->read;
    }
    return NULL;
}

static void on_read(void *user, const char *error) {
    struct read_link *link = user;
    link->read.ended = true;
    link->read.error = error ? arena_printf(&link->all->arena, "%s", error) : NULL;
    if (error && link->read.era == preset_cache_era(link->cache))
        preset_cache_note_fault(link->cache, link->read.name, error);
    link->all->progressed.done(link->all->progressed.user, NULL);
}

struct preset_read *preset_reads_start(struct preset_reads *reads, struct preset_files *files,
                                       struct preset_cache *cache, const char *name) {
    struct read_link *link = arena_alloc(&reads->arena, 1, sizeof *link);
    *link = (struct read_link){
        {arena_printf(&reads->arena, "%s", name), .era = preset_cache_era(cache)},
        reads,
        cache,
        reads->first};
    reads->first = link;
    const char *fault = preset_cache_fault(cache, name);
    link->read.ended = fault != NULL;
    if (fault)
        link->read.error = arena_printf(&reads->arena, "%s", fault);
    else
        preset_files_read(files, name, &link->read.snapshot, (struct completion){on_read, link});
    return &link->read;
}

bool preset_reads_have_ended(const struct preset_reads *reads) {
    const struct read_link *link = reads->first;
    while (link && link->read.ended)
        link = link->next;
    return !link;
}

void preset_reads_clear(struct preset_reads *reads) {
    for (struct read_link *link = reads->first; link; link = link->next)
        snapshot_clear(&link->read.snapshot);
    arena_free(&reads->arena);
    *reads = (struct preset_reads){reads->progressed};
}
