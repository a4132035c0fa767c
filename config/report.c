#include "config/report.h"

void report_add_file(struct load_report *report, const char *path) {
    struct arena *arena = &report->errors.arena;
    if (name_index(path, report->files.items, report->files.count) < 0)
        strings_add(arena, &report->files, arena_printf(arena, "%s", path));
}

/* A slip in a named type is found again at each use. */
void report_tidy(struct load_report *report, const char *path) {
    struct errors *errors = &report->errors;
    const int found = errors->count;
    errors->count = 0;
    for (int i = 0; i < found && i < CONFIG_MAX_ERRORS; i++) {
        if (name_index(errors->lines[i], errors->lines, errors->count) < 0)
            errors->lines[errors->count++] = errors->lines[i];
    }
    if (found >= CONFIG_MAX_ERRORS)
        errors_add(errors, &(struct setting){.file = path}, "too many errors; there may be more");
}
