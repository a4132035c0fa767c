/* Notices when the config's files are saved. It watches their folders, since many editors save by
 * renaming a new file over the old one. */
#pragma once

#include "config/plan.h"
#include "daemon/base/timer.h"

struct watched {
    const char *path;
    int descriptor; /* of its folder, or -1 while that is missing */
};

struct watch {
    sd_event_source *source; /* NULL if inotify is not to be had */
    struct timer settle, retry;
    uint64_t first_save; /* that has not been acted on */
    void (*saved)(void *user);
    void *user;
    struct arena arena;
    struct watched *files;
    int count;
};

MUST_USE bool watch_open(struct watch *watch, sd_event *loop, void (*saved)(void *user),
                         void *user);
void watch_close(struct watch *watch);

/* The files are about to be read, so the saves so far need no reload of their own. */
void watch_forget_saves(struct watch *watch);

/* Replaces the files, or with `also` adds to them: a failed load may not have reached them all. */
void watch_files(struct watch *watch, struct strings files, bool also);
