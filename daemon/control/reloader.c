#include "daemon/control/reloader.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/base/log.h"
#include "daemon/store/watch.h"

/* One reload, from being asked for to being freed. */
struct reload {
    struct job job;
    struct reloader *reloader;
    struct arena arena;
    struct completion *askers;
    int asker_count;

    const char *path;
    struct load_report report;
    struct loaded_config config;
    const char *failure; /* of a config that had no errors */
};

struct reloader {
    struct reloader_options options;
    struct watch watch;
    struct timer start;
    char *found; /* the default path, once there has been a file there */
    bool watching;

    struct reload *running, *next;
    struct reload_count count;
    char *errors;
};

/* On the worker */

static void read_and_build(struct job *job) {
    struct reload *reload = (struct reload *)job;
    char *found = reload->path ? NULL : config_default_path();
    struct plan *plan = config_load(reload->path ? reload->path : found, &reload->report);
    free(found);
    if (!plan)
        return;
    reload->config.plan = plan;
    reload->config.tree = tree_new(plan);
    reload->failure = rack_update_build(reload->config.update, plan);
}

static void free_reload(void *user) {
    struct reload *reload = user;
    rack_update_free(reload->config.update);
    tree_free(reload->config.tree);
    plan_free(reload->config.plan);
    arena_free(&reload->report.errors.arena);
    arena_free(&reload->arena);
    free(reload);
#ifdef __GLIBC__
    malloc_trim(0); /* parsing takes far more memory than playing */
#endif
}

/* On the main thread */

static void keep_errors(struct reloader *reloader, const char *const *lines, int count) {
    size_t size = 0;
    free(reloader->errors);
    reloader->errors = NULL;
    FILE *text = count ? open_memstream(&reloader->errors, &size) : NULL;
    for (int i = 0; i < count; i++) {
        log_line(LOG_ERR, "%s", lines[i]);
        if (text)
            fprintf(text, "%s%s", i ? "\n" : "", lines[i]);
    }
    if (text)
        fclose(text);
}

static enum load_result put_in_force(struct reloader *reloader, struct reload *reload) {
    const struct plan *plan = reload->config.plan;
    if (plan && !reload->failure)
        reload->failure = reloader->options.apply(reloader->options.user, &reload->config);
    const bool loaded = plan && !reload->failure;
    if (reload->failure)
        keep_errors(reloader, &reload->failure, 1);
    else
        keep_errors(reloader, reload->report.errors.lines, reload->report.errors.count);

    /* A daemon that began with a file stays with it, so that deleting it changes no sound. */
    if (loaded && plan->path && !reload->path)
        reloader->found = strdup(plan->path);
    reloader->watching = loaded ? plan->watch : reloader->watching;
    watch_files(&reloader->watch, reloader->watching ? reload->report.files : (struct strings){0},
                !loaded);
    return loaded ? LOAD_DONE : plan ? LOAD_FAILED : LOAD_BAD_CONFIG;
}

static void tell_askers(const struct reload *reload, const char *errors) {
    FOR_EACH (asker, reload->askers, reload->asker_count)
        asker->done(asker->user, errors);
}

static void on_built(struct job *job) {
    struct reload *reload = (struct reload *)job;
    struct reloader *reloader = reload->reloader;
    const bool loaded = put_in_force(reloader, reload) == LOAD_DONE;
    log_line(loaded ? LOG_INFO : LOG_WARNING,
             loaded ? "config reloaded" : "config not reloaded; the last good one keeps playing");

    reloader->running = NULL;
    reloader->count.ended++;
    reloader->options.ended(reloader->options.user);
    tell_askers(reload, loaded ? NULL : reloader->errors ? reloader->errors : "out of memory");
    worker_discard(reloader->options.builder, free_reload, reload);
    if (reloader->next)
        timer_by(&reloader->start, 0);
}

static struct reload *new_reload(struct reloader *reloader) {
    struct reload *reload = calloc(1, sizeof *reload);
    if (!reload)
        abort(); /* as an arena does */
    reload->job = (struct job){read_and_build, on_built};
    reload->reloader = reloader;
    return reload;
}

static void begin(struct reloader *reloader, struct reload *reload) {
    reload->path = reloader->found ? reloader->found : reloader->options.path;
    reload->config.update = rack_update_begin(reloader->options.rack);
    reload->config.began = clock_now();
    watch_forget_saves(&reloader->watch);
}

/* From the loop, so that it comes after all else in the asker's bundle. */
static void on_start(void *user) {
    struct reloader *reloader = user;
    if (reloader->running || !reloader->next)
        return;
    reloader->running = reloader->next;
    reloader->next = NULL;
    begin(reloader, reloader->running);
    worker_add(reloader->options.builder, &reloader->running->job);
}

void reloader_ask(struct reloader *reloader, struct completion completion) {
    if (!reloader->next) {
        reloader->next = new_reload(reloader);
        reloader->count.asked++;
        timer_by(&reloader->start, 0);
    }
    struct reload *next = reloader->next;
    if (!completion.done)
        return;
    next->askers =
        arena_grow(&next->arena, next->askers, (size_t)next->asker_count, sizeof completion);
    next->askers[next->asker_count++] = completion;
}

enum load_result reloader_load_now(struct reloader *reloader) {
    struct reload *reload = new_reload(reloader);
    begin(reloader, reload);
    read_and_build(&reload->job);
    const enum load_result result = put_in_force(reloader, reload);
    free_reload(reload);
    return result;
}

struct reload_count reloader_count(const struct reloader *reloader) {
    return reloader->count;
}

const char *reloader_errors(const struct reloader *reloader) {
    return reloader->errors;
}

static void on_saved(void *reloader) {
    reloader_ask(reloader, (struct completion){0});
}

struct reloader *reloader_new(struct reloader_options options) {
    struct reloader *reloader = calloc(1, sizeof *reloader);
    if (!reloader)
        return NULL;
    reloader->options = options;
    if (watch_open(&reloader->watch, options.loop, on_saved, reloader) &&
        timer_open(&reloader->start, options.loop, on_start, reloader))
        return reloader;
    reloader_free(reloader);
    return NULL;
}

void reloader_finish(struct reloader *reloader) {
    worker_finish(reloader->options.builder);
    struct reload *next = reloader->next;
    reloader->next = NULL;
    if (next) {
        reloader->count.ended++;
        tell_askers(next, "sweepd is stopping");
        free_reload(next);
    }
}

void reloader_free(struct reloader *reloader) {
    if (!reloader)
        return;
    reloader_finish(reloader);
    watch_close(&reloader->watch);
    timer_close(&reloader->start);
    free(reloader->found);
    free(reloader->errors);
    free(reloader);
}
