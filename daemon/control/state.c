#include "daemon/control/state.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/control/core.h"
#include "daemon/control/stored.h"
#include "daemon/control/tree_owner.h"

#define FILE_NAME "state.json"

/* It saves once changes pause, and during them. A controller that never pauses would wear out an SD
 * card, so after a few saves in a row the wait grows. */
#define PAUSE (1500 * MILLISECOND)
#define LONGEST (4 * SECOND)
#define LONGEST_IN_STREAM (60 * SECOND)
#define RETRY (5 * SECOND)
#define POLL (50 * MILLISECOND)
enum { SHORT_STREAK = 8, MAX_SET_ASIDE = 1000 };

static void set_aside(struct state *state, const char *path, const char *cause) {
    struct arena arena = {0};
    const char *aside = NULL;
    for (int i = 1; i <= MAX_SET_ASIDE && (!aside || access(aside, F_OK) == 0); i++)
        aside = arena_printf(&arena, "%s.damaged-%d", path, i);
    state->blocked = access(aside, F_OK) == 0 || rename(path, aside) < 0;
    if (state->blocked) {
        state->error = errno;
        log_line(LOG_WARNING, "%s: %s. It cannot be set aside, so nothing will be saved over it",
                 path, cause);
    } else {
        log_line(LOG_WARNING, "%s: %s. It is set aside as %s; starting from the config's values",
                 path, cause, aside);
    }
    arena_free(&arena);
}

void state_restore(struct state *state, struct table *table) {
    if (!state->folder)
        return;
    struct arena arena = {0};
    char cause[STORED_CAUSE_SIZE];
    const char *path = arena_printf(&arena, "%s/" FILE_NAME, state->folder);
    json_t *stored = stored_read(path, cause);
    if (stored) {
        const struct skipped skipped = stored_restore(stored, table);
        if (skipped.count)
            log_line(LOG_NOTICE,
                     "skipped %d saved value(s) that the config no longer has, such as %s",
                     skipped.count, skipped.first);
        state->saved = stored_text(stored);
    } else if (errno != ENOENT && errno != ENOTDIR) {
        set_aside(state, path, cause);
    }
    /* Until something differs from the config, there is no need for a file. */
    if (!stored)
        state->saved = stored_encode(table, STORED_STATE);
    json_decref(stored);
    arena_free(&arena);
}

static void *write_file(void *user) {
    struct state *state = user;
    state->result = stored_write(state->folder, FILE_NAME, state->writing);
    return NULL;
}

static void finish_write(struct state *state) {
    if (state->result) {
        free(state->writing);
        timer_by(&state->due, clock_now() + RETRY);
    } else {
        free(state->saved);
        state->saved = state->writing;
    }
    state->writing = NULL;
    if (state->result == state->error)
        return;
    state->error = state->result;
    if (state->error)
        log_line(LOG_WARNING, "cannot save live values in %s: %s", state->folder,
                 strerror(state->error));
    else
        log_line(LOG_NOTICE, "live values are saved again");
    core_status_changed(state->core);
}

/* Whether there is something new to write. */
static bool prepare_write(struct state *state) {
    char *text =
        state->blocked ? NULL : stored_encode(&core_tree(state->core)->table, STORED_STATE);
    if (text && (state->error || !state->saved || strcmp(text, state->saved) != 0))
        state->writing = text;
    else
        free(text);
    return state->writing != NULL;
}

static void on_poll(void *user) {
    struct state *state = user;
    if (pthread_tryjoin_np(state->thread, NULL) == 0)
        finish_write(state);
    else
        timer_at(&state->poll, clock_now() + POLL);
}

static void on_due(void *user) {
    struct state *state = user;
    if (state->writing) {
        timer_at(&state->due, clock_now() + POLL);
    } else if (prepare_write(state)) {
        state->streak = clock_now() - state->first_change >= LONGEST ? state->streak + 1 : 0;
        const int error = pthread_create(&state->thread, NULL, write_file, state);
        if (error) {
            state->result = error;
            finish_write(state);
        } else {
            timer_at(&state->poll, clock_now() + POLL);
        }
    }
}

static void on_rebuilt(void *user) {
    struct state *state = user;
    const uint64_t now = clock_now();
    if (!state->due.armed) {
        state->streak = now - state->due.when < PAUSE ? state->streak : 0;
        state->first_change = now;
    }
    const uint64_t latest =
        state->first_change + (state->streak < SHORT_STREAK ? LONGEST : LONGEST_IN_STREAM);
    const uint64_t when = now + PAUSE < latest ? now + PAUSE : latest;
    /* Not for each event of a stream: moving a timer takes a system call. */
    if (!state->due.armed || when > state->due.when + POLL || when < state->due.when)
        timer_at(&state->due, when);
}

static void on_changed(void *user, const struct parameter *parameter, const void *origin) {
    (void)parameter, (void)origin;
    on_rebuilt(user);
}

bool state_open(struct state *state, struct core *core, const char *folder) {
    *state = (struct state){.core = core, .folder = folder};
    return timer_open(&state->due, core_loop(core), on_due, state) &&
           timer_open(&state->poll, core_loop(core), on_poll, state);
}

void state_follow(struct state *state) {
    state->following = state->folder != NULL;
    state->listener = (struct tree_listener){on_changed, on_rebuilt, state};
    if (!state->following)
        return;
    tree_listen(core_tree(state->core), &state->listener);
    on_rebuilt(state); /* an edit made while it was stopped may have overruled a saved value */
}

void state_close(struct state *state) {
    if (state->writing) {
        pthread_join(state->thread, NULL);
        finish_write(state);
    }
    if (state->following) {
        tree_unlisten(core_tree(state->core), &state->listener);
        if (prepare_write(state)) {
            write_file(state);
            finish_write(state);
        }
    }
    timer_close(&state->due);
    timer_close(&state->poll);
    free(state->saved);
}
