#include "daemon/control/preset_reads.h"

#include <string.h>

struct read_link {
    struct preset_read read;
    struct preset_reads *all;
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
    link->all->progressed.done(link->all->progressed.user, NULL);
}

struct preset_read *preset_reads_start(struct preset_reads *reads, struct preset_files *files,
                                       const char *name) {
    struct read_link *link = arena_alloc(&reads->arena, 1, sizeof *link);
    *link = (struct read_link){{arena_printf(&reads->arena, "%s", name)}, reads, reads->first};
    reads->first = link;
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
