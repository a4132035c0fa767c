#include "daemon/midi/clock.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/base/timer.h"
#include "daemon/midi/follower.h"

struct midi_clock {
    struct core *core;
    struct tree *tree;
    struct tree_listener listener;
    struct core_hook hook;
    struct timer restore;
    struct follower follower;
};

static bool is_wanted(const struct midi_clock *clock) {
    return tree_plan(clock->tree)->midi.clock;
}

void midi_clock_take(struct midi_clock *clock, struct midi_event event) {
    if (is_wanted(clock))
        follower_take(&clock->follower, clock->tree, event, clock_now());
}

struct midi_clock_state midi_clock_state(const struct midi_clock *clock) {
    const uint64_t now = clock_now();
    const bool following = follower_is_following(&clock->follower, now);
    return (struct midi_clock_state){following, follower_is_running(&clock->follower, now),
                                     following ? clock->follower.measured : 0};
}

static void on_restore(void *user) {
    const struct midi_clock *clock = user;
    follower_restore_tempo(&clock->follower, clock->tree, clock_now());
}

/* Before a chain is likely to play the other tempo, but after every listener has heard of it. */
static void restore_soon(struct midi_clock *clock) {
    if (tree_tempo(clock->tree)->value != clock->follower.tempo &&
        follower_is_following(&clock->follower, clock_now()))
        timer_by(&clock->restore, 0);
}

static void on_changed(void *user, const struct parameter *parameter, uint64_t sender) {
    (void)sender;
    struct midi_clock *clock = user;
    if (parameter == tree_tempo(clock->tree))
        restore_soon(clock);
}

static void on_rebuilt(void *user) {
    struct midi_clock *clock = user;
    if (is_wanted(clock))
        restore_soon(clock);
    else
        clock->follower = (struct follower){0};
}

static void on_status(void *user, json_t *status) {
    const struct midi_clock_state state = midi_clock_state(user);
    json_t *described = json_null();
    if (is_wanted(user))
        described =
            json_pack("{sb sb so}", "following", state.following, "running", state.running, "tempo",
                      state.following ? json_real(round(state.tempo * 1000) / 1000) : json_null());
    json_object_set_new(status, "midi_clock", described);
}

struct midi_clock *midi_clock_new(struct core *core) {
    struct midi_clock *clock = calloc(1, sizeof *clock);
    if (!clock || !timer_open(&clock->restore, core_loop(core), on_restore, clock)) {
        free(clock);
        return NULL;
    }
    clock->core = core;
    clock->tree = core_tree(core);
    clock->listener = (struct tree_listener){on_changed, on_rebuilt, clock};
    clock->hook = (struct core_hook){.status = on_status, .user = clock};
    tree_listen(clock->tree, &clock->listener);
    core_attach(core, &clock->hook);
    return clock;
}

void midi_clock_free(struct midi_clock *clock) {
    if (!clock)
        return;
    core_detach(clock->core, &clock->hook);
    tree_unlisten(clock->tree, &clock->listener);
    timer_close(&clock->restore);
    free(clock);
}
