#include "daemon/store/preset_mark.h"

#include <jansson.h>
#include <stdio.h>
#include <string.h>

#include "config/text_file.h"
#include "daemon/store/disk.h"

#define FILE_NAME "current-preset.json"
enum { FORMAT = 1, MAX_BYTES = 4096 };

bool preset_mark_equals(const struct preset_mark *a, const struct preset_mark *b) {
    return a->changed == b->changed && strcmp(a->name.text, b->name.text) == 0;
}

struct preset_mark preset_mark_read(const char *folder) {
    struct arena arena = {0};
    const struct text text =
        text_read(&arena, arena_printf(&arena, "%s/" FILE_NAME, folder), MAX_BYTES);
    json_t *file = text.chars ? json_loads(text.chars, 0, NULL) : NULL;
    struct preset_mark mark = {0};
    const char *name = NULL;
    int format = 0, changed = 0;
    if (json_unpack(file, "{si ss sb}", "format", &format, "preset", &name, "changed", &changed) ==
            0 &&
        format == FORMAT) {
        (void)snprintf(mark.name.text, sizeof mark.name.text, "%s", name);
        mark.changed = changed;
    }
    json_decref(file);
    arena_free(&arena);
    return mark;
}

struct mark_job {
    struct job job;
    const char *folder;
    struct preset_mark mark;
};

static void write_file(struct job *job) {
    struct mark_job *self = (struct mark_job *)job;
    json_t *file = json_pack("{si ss sb}", "format", FORMAT, "preset", self->mark.name.text,
                             "changed", self->mark.changed);
    char *text = json_dumps(file, 0);
    const int error = text ? disk_write(self->folder, FILE_NAME, text) : 0;
    (void)error; /* state.json, which is written next, reports a bad disk */
    free(text);
    json_decref(file);
    free(self);
}

void preset_mark_write(struct worker *writer, const char *folder, struct preset_mark mark) {
    struct mark_job *self = malloc(sizeof *self);
    if (!self)
        return;
    *self = (struct mark_job){{write_file}, folder, mark};
    worker_add(writer, &self->job);
}
