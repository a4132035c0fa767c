/* Presets from the config and from files, under one list of names. */
#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/text_file.h"
#include "daemon/base/log.h"
#include "daemon/control/core_parts.h"
#include "daemon/control/offline.h"
#include "daemon/control/stored.h"

#define EXTENSION ".json"
enum { MAX_SAVED = 1024, MAX_NAME = 64 };

PRINTF_LIKE(1, 2) static const char *fail(const char *format, ...) {
    static char cause[512];
    va_list args;
    va_start(args, format);
    vsnprintf(cause, sizeof cause, format, args);
    va_end(args);
    return cause;
}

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

static void forget_files(struct presets *presets) {
    for (int i = 0; i < presets->count; i++)
        free(presets->files[i]);
    free(presets->files);
    presets->files = NULL;
    presets->count = 0;
}

static void list_files(struct presets *presets) {
    forget_files(presets);
    const int count = presets->folder
                          ? scandir(presets->folder, &presets->files, is_preset_file, versionsort)
                          : 0;
    for (; presets->count < count; presets->count++)
        *strrchr(presets->files[presets->count]->d_name, '.') = 0;
}

void presets_open(struct presets *presets, const char *state_dir) {
    if (!state_dir || asprintf(&presets->folder, "%s/presets", state_dir) < 0)
        presets->folder = NULL;
    list_files(presets);
}

void presets_close(struct presets *presets) {
    forget_files(presets);
    free(presets->folder);
}

static bool is_saved(const struct presets *presets, const char *name) {
    for (int i = 0; i < presets->count; i++) {
        if (strcmp(presets->files[i]->d_name, name) == 0)
            return true;
    }
    return false;
}

static const char *path_of(const struct presets *presets, const char *name) {
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s" EXTENSION, presets->folder, name);
    return path;
}

/* The config's come first. Where both have a name, the saved one stands in the config's place. */
int core_preset_count(const struct core *core) {
    int count = core_plan(core)->preset_count;
    for (int i = 0; i < core->presets.count; i++)
        count += !plan_preset(core_plan(core), core->presets.files[i]->d_name);
    return count;
}

struct preset_info core_preset_at(const struct core *core, int index) {
    const struct plan *plan = core_plan(core);
    if (index < plan->preset_count)
        return (struct preset_info){plan->presets[index].name,
                                    is_saved(&core->presets, plan->presets[index].name)};
    struct dirent *const *file = core->presets.files;
    for (index -= plan->preset_count; plan_preset(plan, (*file)->d_name) || index--;)
        file++;
    return (struct preset_info){(*file)->d_name, true};
}

const char *core_preset_check(struct core *core, const char *name) {
    if (!is_name(name, strlen(name)))
        return "a preset's name is 1 to 64 bytes of text, with no slash and no dot at its start";
    if (!core->presets.folder)
        return "there is no state folder to save in; start sweepd with --state-dir";
    if (core->presets.count >= MAX_SAVED && !is_saved(&core->presets, name))
        return "there are 1024 saved presets already; delete one first";
    return NULL;
}

const char *core_preset_save(struct core *core, const char *name) {
    const char *refusal = core_preset_check(core, name);
    if (refusal)
        return refusal;
    char *text = stored_encode(&core_tree(core)->table, STORED_PRESET);
    const char *file = strrchr(path_of(&core->presets, name), '/') + 1;
    const int error = text ? stored_write(core->presets.folder, file, text) : ENOMEM;
    free(text);
    if (error) {
        log_line(LOG_WARNING, "cannot save %s: %s", path_of(&core->presets, name), strerror(error));
        return fail("cannot save the preset: %s", strerror(error));
    }
    list_files(&core->presets);
    CALL_HOOKS(core, presets_changed)
    return NULL;
}

const char *core_preset_delete(struct core *core, const char *name) {
    if (!is_saved(&core->presets, name))
        return fail("there is no saved preset named \"%.80s\"", name);
    if (unlink(path_of(&core->presets, name)) < 0 && errno != ENOENT)
        return fail("cannot delete the preset: %s", strerror(errno));
    list_files(&core->presets);
    CALL_HOOKS(core, presets_changed)
    return NULL;
}

static const char *find(struct core *core, const char *name, struct arena *arena,
                        struct preset *preset) {
    if (!is_saved(&core->presets, name)) {
        const struct preset *written = plan_preset(core_plan(core), name);
        if (written)
            *preset = *written;
        return written ? NULL : fail("there is no preset named \"%.80s\"", name);
    }
    char cause[STORED_CAUSE_SIZE];
    json_t *stored = stored_read(path_of(&core->presets, name), cause);
    if (!stored) {
        log_line(LOG_WARNING, "%s: %s", path_of(&core->presets, name), cause);
        return fail("cannot read the preset \"%s\": %s", name, cause);
    }
    const struct skipped skipped = stored_preset(stored, &core_tree(core)->table, arena, preset);
    if (skipped.count)
        log_line(LOG_NOTICE,
                 "preset %s: skipped %d value(s) that the config no longer has, such as %s", name,
                 skipped.count, skipped.first);
    json_decref(stored);
    return NULL;
}

const char *core_preset_schedule(struct core *core, const char *name, float glide_ms,
                                 uint64_t when) {
    struct arena arena = {0};
    struct preset preset = {0};
    const char *error = find(core, name, &arena, &preset);
    struct change *changes = arena_alloc(&arena, (size_t)preset.count, sizeof *changes);
    for (int i = 0; i < preset.count; i++)
        changes[i] = (struct change){tree_find(core_tree(core), preset.values[i].address),
                                     preset.values[i].value, glide_ms};
    if (!error && !tree_schedule(core_tree(core), changes, preset.count, when, NULL))
        error = "too many changes are scheduled";
    arena_free(&arena);
    return error;
}

const char *core_preset_load(struct core *core, const char *name, float glide_ms) {
    return core_preset_schedule(core, name, glide_ms, 0);
}
