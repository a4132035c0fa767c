#include "daemon/store/preset_files.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "config/text_file.h"
#include "daemon/base/log.h"
#include "daemon/store/disk.h"

#define EXTENSION ".json"
enum { MAX_SAVED = 1024, MAX_NAME = 64 };

struct listing {
    struct dirent **names; /* without the extension */
    int count;
};

/* A save, a deletion or a read. */
struct file_job {
    struct job job;
    LIST_ENTRY(file_job) link;
    struct preset_files *files;
    struct completion completion;
    char name[MAX_NAME + 1], path[PATH_MAX];
    struct snapshot to_save, *to_fill;
    struct listing listing;
    char error[2 * FORMAT_CAUSE_SIZE]; /* empty on success */
};

struct preset_files {
    char *folder; /* NULL when there is no state folder */
    struct worker *writer, *reader;
    struct completion changed;
    struct listing listing;
    LIST_HEAD(, file_job) changing;
};

/* Names */

static bool is_name(const char *name, size_t length) {
    const unsigned char *bytes = (const unsigned char *)name;
    for (size_t at = 0; at < length; at += (size_t)utf8_length(bytes + at, length - at)) {
        if (!utf8_length(bytes + at, length - at) || bytes[at] < ' ' || strchr("/\\\x7f", name[at]))
            return false;
    }
    return length > 0 && length <= MAX_NAME && name[0] != '.';
}

static int is_preset_file(const struct dirent *file) {
    const char *dot = strrchr(file->d_name, '.');
    return dot && strcmp(dot, EXTENSION) == 0 &&
           is_name(file->d_name, (size_t)(dot - file->d_name));
}

static struct listing list_folder(const char *folder) {
    struct listing listing = {0};
    const int count = folder ? scandir(folder, &listing.names, is_preset_file, versionsort) : 0;
    for (; listing.count < count; listing.count++)
        *strrchr(listing.names[listing.count]->d_name, '.') = 0;
    return listing;
}

static void free_listing(struct listing listing) {
    for (int i = 0; i < listing.count; i++)
        free(listing.names[i]);
    free(listing.names);
}

int preset_files_count(const struct preset_files *files) {
    return files->listing.count;
}

const char *preset_files_name(const struct preset_files *files, int index) {
    return files->listing.names[index]->d_name;
}

bool preset_files_has(const struct preset_files *files, const char *name) {
    for (int i = 0; i < files->listing.count; i++) {
        if (strcmp(preset_files_name(files, i), name) == 0)
            return true;
    }
    return false;
}

int preset_files_changing(const struct preset_files *files, const char *name) {
    int count = 0;
    for (const struct file_job *job = LIST_FIRST(&files->changing); job; job = LIST_NEXT(job, link))
        count += !name || strcmp(job->name, name) == 0;
    return count;
}

const char *preset_files_check(const struct preset_files *files, const char *name) {
    if (!is_name(name, strlen(name)))
        return "a preset's name is 1 to 64 bytes of text, with no slash and no dot at its start";
    return files->folder ? NULL
                         : "there is no state folder to save in; start sweepd with --state-dir";
}

/* On a worker */

static bool has_room(const struct file_job *self) {
    if (access(self->path, F_OK) == 0)
        return true;
    const struct listing listing = list_folder(self->files->folder);
    free_listing(listing);
    return listing.count < MAX_SAVED;
}

static void save_file(struct job *job) {
    struct file_job *self = (struct file_job *)job;
    const char *folder = self->files->folder;
    if (has_room(self)) {
        char *text = format_encode(&self->to_save, FORMAT_PRESET);
        const int error = text ? disk_write(folder, strrchr(self->path, '/') + 1, text) : ENOMEM;
        if (error)
            snprintf(self->error, sizeof self->error, "cannot save the preset: %s",
                     strerror(error));
        free(text);
    } else {
        snprintf(self->error, sizeof self->error,
                 "there are %d saved presets already; delete one first", MAX_SAVED);
    }
    snapshot_clear(&self->to_save);
    self->listing = list_folder(folder);
}

static void delete_file(struct job *job) {
    struct file_job *self = (struct file_job *)job;
    if (unlink(self->path) < 0 && errno != ENOENT)
        snprintf(self->error, sizeof self->error, "cannot delete the preset: %s", strerror(errno));
    self->listing = list_folder(self->files->folder);
}

static void read_file(struct job *job) {
    struct file_job *self = (struct file_job *)job;
    char cause[FORMAT_CAUSE_SIZE];
    if (disk_read(self->path, self->to_fill, cause))
        snprintf(self->error, sizeof self->error, "cannot read the preset \"%s\": %s", self->name,
                 cause);
}

/* Back on the main thread */

static void report(struct job *job) {
    struct file_job *self = (struct file_job *)job;
    if (*self->error)
        log_line(LOG_WARNING, "%s: %s", self->path, self->error);
    self->completion.done(self->completion.user, *self->error ? self->error : NULL);
    free(self);
}

static void report_change(struct job *job) {
    struct file_job *self = (struct file_job *)job;
    struct preset_files *files = self->files;
    LIST_REMOVE(self, link);
    if (*self->error) {
        free_listing(self->listing);
    } else {
        free_listing(files->listing);
        files->listing = self->listing;
        files->changed.done(files->changed.user, NULL);
    }
    report(job);
}

static struct file_job *new_job(struct preset_files *files, const char *name, struct job job,
                                struct completion completion) {
    struct file_job *self = malloc(sizeof *self);
    if (!self)
        abort(); /* as an arena does: their number is bounded */
    *self = (struct file_job){.job = job, .files = files, .completion = completion};
    snprintf(self->name, sizeof self->name, "%s", name);
    snprintf(self->path, sizeof self->path, "%s/%s" EXTENSION, files->folder, name);
    return self;
}

void preset_files_save(struct preset_files *files, const char *name, struct snapshot snapshot,
                       struct completion completion) {
    struct file_job *self =
        new_job(files, name, (struct job){save_file, report_change}, completion);
    self->to_save = snapshot;
    LIST_INSERT_HEAD(&files->changing, self, link);
    worker_add(files->writer, &self->job);
}

void preset_files_delete(struct preset_files *files, const char *name,
                         struct completion completion) {
    struct file_job *self =
        new_job(files, name, (struct job){delete_file, report_change}, completion);
    LIST_INSERT_HEAD(&files->changing, self, link);
    worker_add(files->writer, &self->job);
}

void preset_files_read(struct preset_files *files, const char *name, struct snapshot *snapshot,
                       struct completion completion) {
    struct file_job *self = new_job(files, name, (struct job){read_file, report}, completion);
    self->to_fill = snapshot;
    worker_add(files->reader, &self->job);
}

struct preset_files *preset_files_open(sd_event *loop, const char *state_dir, struct worker *writer,
                                       struct completion changed) {
    struct preset_files *files = malloc(sizeof *files);
    struct worker *reader = files ? worker_new(loop) : NULL;
    if (!reader) {
        free(files);
        return NULL;
    }
    *files = (struct preset_files){.writer = writer, .reader = reader, .changed = changed};
    if (!state_dir || asprintf(&files->folder, "%s/presets", state_dir) < 0)
        files->folder = NULL;
    files->listing = list_folder(files->folder);
    return files;
}

void preset_files_finish(struct preset_files *files) {
    worker_finish(files->reader);
    worker_finish(files->writer);
}

void preset_files_close(struct preset_files *files) {
    if (!files)
        return;
    preset_files_finish(files);
    worker_free(files->reader);
    free_listing(files->listing);
    free(files->folder);
    free(files);
}
