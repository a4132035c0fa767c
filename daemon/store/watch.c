#include "daemon/store/watch.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "config/text_file.h"
#include "daemon/base/log.h"
#include "daemon/base/loop.h"

#define SETTLE (60 * MILLISECOND)   /* an editor may write a file in several steps */
#define LONGEST (400 * MILLISECOND) /* for a file that is saved without a pause */
#define RETRY SECOND
enum { MAX_FILES = 4096, MAX_LINKS = 40 };

static void note_save(struct watch *watch) {
    const uint64_t now = clock_now();
    if (!watch->settle.armed)
        watch->first_save = now;
    timer_at(&watch->settle, now + SETTLE < watch->first_save + LONGEST
                                 ? now + SETTLE
                                 : watch->first_save + LONGEST);
}

static void attach(struct watch *watch, struct watched *file) {
    struct arena arena = {0};
    file->descriptor = inotify_add_watch(sd_event_source_get_io_fd(watch->source),
                                         path_beside(&arena, file->path, "."),
                                         IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_MOVE_SELF);
    arena_free(&arena);
    if (file->descriptor < 0)
        timer_by(&watch->retry, clock_now() + RETRY);
}

static void on_retry(void *user) {
    struct watch *watch = user;
    FOR_EACH (file, watch->files, watch->count) {
        if (file->descriptor >= 0)
            continue;
        attach(watch, file);
        if (file->descriptor >= 0 && access(file->path, F_OK) == 0)
            note_save(watch);
    }
}

static bool is_link(const char *path) {
    char first;
    return readlink(path, &first, 1) > 0;
}

static void take_event(struct watch *watch, const struct inotify_event *event) {
    if (event->mask & IN_Q_OVERFLOW)
        note_save(watch);
    for (int i = 0; i < watch->count; i++) {
        struct watched *file = &watch->files[i];
        const char *slash = strrchr(file->path, '/');
        if (file->descriptor != event->wd)
            continue;
        if (event->mask & (IN_IGNORED | IN_MOVE_SELF)) {
            inotify_rm_watch(sd_event_source_get_io_fd(watch->source), file->descriptor);
            file->descriptor = -1;
            timer_by(&watch->retry, clock_now() + SETTLE);
        } else if (event->len && strcmp(event->name, slash ? slash + 1 : file->path) == 0 &&
                   (!(event->mask & IN_CREATE) || is_link(file->path))) {
            note_save(watch); /* a new file that is no link has yet to be written */
        }
    }
}

static void read_events(struct watch *watch, int fd) {
    _Alignas(struct inotify_event) char buffer[4096];
    const ssize_t size = read(fd, buffer, sizeof buffer);
    for (ssize_t at = 0; at < size;) {
        const struct inotify_event *event = (const struct inotify_event *)(buffer + at);
        take_event(watch, event);
        at += (ssize_t)(sizeof *event + event->len);
    }
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    read_events(user, fd);
    return 0;
}

void watch_forget_saves(struct watch *watch) {
    if (watch->source)
        read_events(watch, sd_event_source_get_io_fd(watch->source));
    timer_stop(&watch->settle);
}

static void add_file(struct watch *watch, const char *path) {
    for (int i = 0; i < watch->count; i++) {
        if (strcmp(watch->files[i].path, path) == 0)
            return;
    }
    watch->files =
        arena_grow(&watch->arena, watch->files, (size_t)watch->count, sizeof *watch->files);
    watch->files[watch->count].path = arena_printf(&watch->arena, "%s", path);
    attach(watch, &watch->files[watch->count++]);
}

/* Walks the path as the kernel does, and watches each symbolic link on the way and the file at its
 * end: swapping any of those links is a save. */
static void add_path(struct watch *watch, const char *path) {
    struct arena arena = {0};
    const char *folder = *path == '/' ? "" : ".";
    for (int links = 0; *(path += strspn(path, "/"));) {
        const int length = (int)strcspn(path, "/");
        const char *here = arena_printf(&arena, "%s/%.*s", folder, length, path);
        char target[PATH_MAX];
        const ssize_t size = links < MAX_LINKS ? readlink(here, target, sizeof target) : -1;
        path += length;
        if (size > 0 || !*path)
            add_file(watch, here);
        if (size > 0) {
            links++;
            path = arena_printf(&arena, "%.*s%s", (int)size, target, path);
            folder = *target == '/' ? "" : folder;
        } else {
            folder = here;
        }
    }
    arena_free(&arena);
}

void watch_files(struct watch *watch, struct strings files, bool also) {
    if (!watch->source)
        return;
    struct watch old = {0};
    if (!also || watch->count > MAX_FILES) {
        old = *watch;
        watch->arena = (struct arena){0};
        watch->files = NULL;
        watch->count = 0;
    }
    for (int i = 0; i < files.count; i++)
        add_path(watch, files.items[i]);
    for (int i = 0; i < old.count; i++) {
        bool used = false;
        for (int j = 0; j < watch->count; j++)
            used |= watch->files[j].descriptor == old.files[i].descriptor;
        if (!used)
            inotify_rm_watch(sd_event_source_get_io_fd(watch->source), old.files[i].descriptor);
    }
    arena_free(&old.arena);
}

static void on_settled(void *user) {
    const struct watch *watch = user;
    watch->saved(watch->user);
}

bool watch_open(struct watch *watch, sd_event *loop, void (*saved)(void *user), void *user) {
    *watch = (struct watch){.saved = saved, .user = user};
    if (!timer_open(&watch->settle, loop, on_settled, watch) ||
        !timer_open(&watch->retry, loop, on_retry, watch))
        return false;
    const int fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (fd < 0)
        log_line(LOG_WARNING, "cannot watch the config (%s); reload it with sweepctl reload",
                 strerror(errno));
    watch->source = fd < 0 ? NULL : loop_watch(loop, fd, on_readable, watch);
    return true;
}

void watch_close(struct watch *watch) {
    sd_event_source_disable_unref(watch->source);
    timer_close(&watch->settle);
    timer_close(&watch->retry);
    arena_free(&watch->arena);
}
