#include "daemon/tool/local.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/text_file.h"

bool local_report(struct errors *errors) {
    for (int i = 0; i < errors->count; i++)
        fprintf(stderr, "%s\n", errors->lines[i]);
    arena_free(&errors->arena);
    return errors->count == 0;
}

struct plan *local_load(const char *path) {
    char *found = path ? NULL : config_default_path();
    struct load_report report = {0};
    struct plan *plan = config_load(path ? path : found, &report);
    local_report(&report.errors);
    free(found);
    return plan;
}

int local_chain(const struct plan *plan, const char *name) {
    struct arena arena = {0};
    const char **names = arena_alloc(&arena, (size_t)plan->chain_count, sizeof *names);
    for (int i = 0; i < plan->chain_count; i++)
        names[i] = plan->chains[i].plan.name;
    const int found = name                     ? name_index(name, names, plan->chain_count)
                      : plan->chain_count == 1 ? 0
                                               : -1;
    const char *list = names_listed(&arena, names, plan->chain_count);
    if (found < 0 && name)
        tool_fail("there is no chain \"%s\"; choose %s", name, list);
    else if (found < 0)
        tool_fail("the config has several chains; choose %s with --chain", list);
    arena_free(&arena);
    return found;
}

/* Empty for a device or a pipe, which is written as it is. */
static char draft[PATH_MAX], target[PATH_MAX];

static void remove_draft(int number) {
    unlink(draft);
    signal(number, SIG_DFL);
    raise(number);
}

static FILE *open_draft(const char *path, mode_t mode) {
    struct arena arena = {0};
    if (!realpath(path, target))
        snprintf(target, sizeof target, "%s", path);
    snprintf(draft, sizeof draft, "%s", path_beside(&arena, target, ".sweepctl-XXXXXX"));
    arena_free(&arena);
    static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
    for (int i = 0; i < COUNT_OF(signals); i++)
        signal(signals[i], remove_draft);
    signal(SIGXFSZ, SIG_IGN);
    const int fd = mkstemp(draft);
    return fd >= 0 && fchmod(fd, mode) == 0 ? fdopen(fd, "w+") : NULL;
}

bool output_open(struct output_file *output, const char *path, const char *const *inputs,
                 int count) {
    struct stat existing, input;
    const bool exists = stat(path, &existing) == 0;
    for (int i = 0; exists && i < count; i++) {
        if (inputs[i] && stat(inputs[i], &input) == 0 && input.st_dev == existing.st_dev &&
            input.st_ino == existing.st_ino)
            return !tool_fail("%s is an input, and will not be overwritten; choose another name",
                              path);
    }
    const mode_t mask = umask(0);
    umask(mask);
    *output = (struct output_file){
        path, exists && !S_ISREG(existing.st_mode)
                  ? fopen(path, "w")
                  : open_draft(path, exists ? existing.st_mode & 0777 : 0666 & ~mask)};
    return output->stream || !tool_fail("cannot write %s: %s", path, strerror(errno));
}

int output_close(struct output_file *output, bool whole) {
    const bool failed = ferror(output->stream), written = fclose(output->stream) == 0 && !failed;
    if (whole && written && (!*draft || rename(draft, target) == 0))
        return TOOL_DONE;
    if (whole)
        tool_fail("cannot write %s: %s", output->path, strerror(errno));
    if (*draft)
        unlink(draft);
    return TOOL_FAILED;
}
