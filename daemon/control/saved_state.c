#include "daemon/control/saved_state.h"

#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/base/timer.h"
#include "daemon/control/live_values.h"
#include "daemon/store/state_file.h"

/* It saves once changes pause, and during them. A controller that never pauses would wear out an SD
 * card, so after a few saves in a row the wait grows. */
#define PAUSE (1500 * MILLISECOND)
#define LONGEST (4 * SECOND)
#define LONGEST_IN_STREAM (60 * SECOND)
#define RETRY (5 * SECOND)
#define MOMENT (50 * MILLISECOND)
enum { SHORT_STREAK = 8 };

struct waiter {
    struct completion completion;
    struct waiter *next;
};

struct saved_state {
    struct tree *tree;
    struct saved_state_options options;
    struct tree_listener listener;
    struct snapshot remembered, to_remember;
    struct preset_mark mark, written_mark;

    struct state_file *file; /* NULL when nothing is saved */
    struct timer due;
    uint64_t first_change;              /* that is not yet saved */
    int streak;                         /* saves made with no pause in the changes */
    int error;                          /* as last announced */
    struct waiter *for_this, *for_next; /* write */
};

static void save(struct saved_state *state) {
    if (state_file_error(state->file) || !preset_mark_equals(&state->mark, &state->written_mark))
        preset_mark_write(state->options.writer, state->options.folder, state->mark);
    state->written_mark = state->mark;
    struct snapshot snapshot = live_values_take(state->tree, &state->remembered);
    learnt_store(state->options.learnt, &snapshot);
    state->for_this = state->for_next;
    state->for_next = NULL;
    state_file_write(state->file, snapshot);
}

static void on_due(void *user) {
    struct saved_state *state = user;
    if (state_file_is_writing(state->file)) {
        timer_at(&state->due, clock_now() + MOMENT);
        return;
    }
    state->streak = clock_now() - state->first_change >= LONGEST ? state->streak + 1 : 0;
    save(state);
}

static void on_written(void *user, const char *error) {
    struct saved_state *state = user;
    if (error)
        timer_by(&state->due, clock_now() + RETRY);
    if (state->error != state_file_error(state->file))
        state->options.troubled.done(state->options.troubled.user, error);
    state->error = state_file_error(state->file);

    struct waiter *waiter = state->for_this;
    state->for_this = NULL;
    if (state->for_next)
        save(state);
    for (struct waiter *next; waiter; waiter = next) {
        next = waiter->next;
        waiter->completion.done(waiter->completion.user, error);
        free(waiter);
    }
}

bool saved_state_can_save(const struct saved_state *state) {
    return state->file && !state_file_is_blocked(state->file);
}

void saved_state_save_now(struct saved_state *state, struct completion completion) {
    struct waiter *waiter = malloc(sizeof *waiter);
    if (!waiter)
        abort(); /* as an arena does */
    *waiter = (struct waiter){completion, state->for_next};
    state->for_next = waiter;
    if (!state_file_is_writing(state->file))
        save(state);
}

static void save_soon(struct saved_state *state) {
    if (!state->file)
        return;
    const uint64_t now = clock_now();
    if (!state->due.armed) {
        state->streak = now - state->due.when < PAUSE ? state->streak : 0;
        state->first_change = now;
    }
    const uint64_t latest =
        state->first_change + (state->streak < SHORT_STREAK ? LONGEST : LONGEST_IN_STREAM);
    const uint64_t when = now + PAUSE < latest ? now + PAUSE : latest;
    /* Not for each message of a stream: moving a timer takes a system call. */
    if (!state->due.armed || when > state->due.when + MOMENT || when < state->due.when)
        timer_at(&state->due, when);
}

static void on_changed(void *user, const struct parameter *parameter, uint64_t sender) {
    (void)parameter, (void)sender;
    save_soon(user);
}

static void on_rebuilt(void *user) {
    struct saved_state *state = user;
    snapshot_clear(&state->remembered);
    state->remembered = state->to_remember;
    state->to_remember = (struct snapshot){0};
    save_soon(state);
}

void saved_state_hand_on(struct saved_state *state, struct tree *next, uint64_t since) {
    struct snapshot values = live_values_take(state->tree, &state->remembered);
    snapshot_clear(&state->to_remember);
    state->to_remember = live_values_restore(next, &values);
    snapshot_clear(&values);
    live_values_catch_up(next, state->tree, since);
}

void saved_state_forget(struct saved_state *state) {
    snapshot_clear(&state->remembered);
    save_soon(state);
}

struct preset_mark saved_state_mark(const struct saved_state *state) {
    return state->mark;
}

void saved_state_set_mark(struct saved_state *state, struct preset_mark mark) {
    if (!preset_mark_equals(&state->mark, &mark))
        save_soon(state);
    state->mark = mark;
}

int saved_state_error(const struct saved_state *state) {
    return state->file ? state_file_error(state->file) : 0;
}

static bool restore(struct saved_state *state) {
    struct snapshot saved = {0};
    state->file = state_file_open(state->options.folder, state->options.writer,
                                  (struct completion){on_written, state}, &saved);
    state->remembered = live_values_restore(state->tree, &saved);
    state->mark = state->written_mark = preset_mark_read(state->options.folder);
    learnt_restore(state->options.learnt, &saved);
    snapshot_clear(&saved);
    if (state->remembered.count)
        log_line(LOG_NOTICE, "keeping %d saved value(s) that the config no longer has, such as %s",
                 state->remembered.count, state->remembered.records->address);
    save_soon(state); /* an edit made while it was stopped may have overruled a saved value */
    return state->file != NULL;
}

struct saved_state *saved_state_open(struct tree *tree, struct saved_state_options options) {
    struct saved_state *state = malloc(sizeof *state);
    if (!state)
        return NULL;
    *state = (struct saved_state){tree, options, {on_changed, on_rebuilt, state}};
    if (!timer_open(&state->due, options.loop, on_due, state) ||
        (options.folder && !restore(state))) {
        saved_state_close(state);
        return NULL;
    }
    tree_listen(tree, &state->listener);
    return state;
}

void saved_state_close(struct saved_state *state) {
    if (!state)
        return;
    tree_unlisten(state->tree, &state->listener);
    if (state->file) {
        worker_finish(state->options.writer);
        save(state);
        state_file_close(state->file);
    }
    timer_close(&state->due);
    snapshot_clear(&state->remembered);
    snapshot_clear(&state->to_remember);
    free(state);
}
