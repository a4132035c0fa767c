#include "daemon/store/state_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/store/disk.h"

#define FILE_NAME "state.json"
enum { MAX_SET_ASIDE = 1000 };

struct state_file {
    struct job job;
    struct worker *writer;
    struct completion written;
    const char *folder;
    bool blocked; /* by a file that can be neither read nor set aside */
    bool writing;
    int error;

    /* The worker's, while `writing`. */
    struct snapshot snapshot;
    char *text; /* that the file has; NULL if that is not known */
    int result;
};

static void set_aside(struct state_file *file, const char *path, const char *cause) {
    struct arena arena = {0};
    const char *aside = NULL;
    for (int i = 1; i <= MAX_SET_ASIDE && (!aside || access(aside, F_OK) == 0); i++)
        aside = arena_printf(&arena, "%s.damaged-%d", path, i);
    errno = EEXIST;
    file->blocked = access(aside, F_OK) == 0 || rename(path, aside) < 0;
    if (file->blocked) {
        file->error = errno;
        log_line(LOG_WARNING, "%s: %s. It cannot be set aside, so nothing will be saved over it",
                 path, cause);
    } else {
        log_line(LOG_WARNING, "%s: %s. It is set aside as %s; starting from the config's values",
                 path, cause, aside);
    }
    arena_free(&arena);
}

struct state_file *state_file_open(const char *folder, struct worker *writer,
                                   struct completion written, struct snapshot *saved) {
    struct state_file *file = malloc(sizeof *file);
    if (!file)
        return NULL;
    *file = (struct state_file){.writer = writer, .written = written, .folder = folder};

    struct arena arena = {0};
    char cause[FORMAT_CAUSE_SIZE];
    const char *path = arena_printf(&arena, "%s/" FILE_NAME, folder);
    const int error = disk_read(path, saved, cause);
    if (error && error != ENOENT && error != ENOTDIR)
        set_aside(file, path, cause);
    /* No file is as good as an empty one, so none is made until something differs. */
    file->text = format_encode(saved, FORMAT_STATE);
    arena_free(&arena);
    return file;
}

void state_file_close(struct state_file *file) {
    if (!file)
        return;
    worker_finish(file->writer);
    free(file->text);
    free(file);
}

static void write_file(struct job *job) {
    struct state_file *file = (struct state_file *)job;
    char *text = format_encode(&file->snapshot, FORMAT_STATE);
    snapshot_clear(&file->snapshot);
    const bool known = text && file->text && strcmp(text, file->text) == 0;
    file->result = known ? 0 : text ? disk_write(file->folder, FILE_NAME, text) : ENOMEM;
    free(file->text);
    file->text = file->result ? NULL : text;
    if (file->result)
        free(text);
}

static void on_written(struct job *job) {
    struct state_file *file = (struct state_file *)job;
    if (file->result && file->result != file->error)
        log_line(LOG_WARNING, "cannot save live values in %s: %s", file->folder,
                 strerror(file->result));
    else if (!file->result && file->error)
        log_line(LOG_NOTICE, "live values are saved again");
    file->writing = false;
    file->error = file->result;
    file->written.done(file->written.user, file->error ? strerror(file->error) : NULL);
}

void state_file_write(struct state_file *file, struct snapshot snapshot) {
    if (file->blocked) {
        snapshot_clear(&snapshot);
        return;
    }
    file->writing = true;
    file->snapshot = snapshot;
    file->job = (struct job){write_file, on_written};
    worker_add(file->writer, &file->job);
}

bool state_file_is_blocked(const struct state_file *file) {
    return file->blocked;
}

bool state_file_is_writing(const struct state_file *file) {
    return file->writing;
}

int state_file_error(const struct state_file *file) {
    return file->error;
}
