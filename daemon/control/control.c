#include "daemon/control/control.h"

#include <stdlib.h>
#include <sys/queue.h>

#include "daemon/base/timer.h"
#include "daemon/control/dispatch.h"
#include "daemon/control/osc_map.h"

#define TURN (5 * MILLISECOND) /* then the loop gets one */
enum { MAX_BACKLOG = 4 << 20, MAX_ALL_BACKLOGS = 32 << 20 };

static const char too_many_waiting[] =
    "too many messages are waiting for a save or a reload to end";

/* A bundle that has not been applied yet. */
struct pending {
    TAILQ_ENTRY(pending) link;
    struct client *client;
    struct bundle bundle;
    size_t size;      /* as it counts in the backlogs */
    uint64_t reloads; /* that had been asked for when it came */
    struct preset_reads reads;
};

struct control {
    struct core *core; /* NULL in a render */
    struct tree *tree;
    struct address_index *index;
    struct tap tap;
    struct current_preset *preset;
    struct osc_map osc_map;
    struct learning *learning; /* NULL in a render */
    struct midi_watch watch;
    struct tree_listener listener;
    struct core_hook hook;

    TAILQ_HEAD(, pending) queue; /* every client's, by arrival */
    size_t size;
    uint64_t passes;
    struct timer resume;
    bool closing;
};

static struct command_context context_for(struct control *control, struct pending *pending) {
    return (struct command_context){control->tree,   control->index,    &control->tap,
                                    control->core,   pending->client,   &pending->reads,
                                    control->preset, control->learning, &control->watch};
}

/* The search for the nearest address is made only for an error that is wanted. */
static const char *explain(const struct control *control, const struct dispatch *dispatch) {
    return dispatch->fault == address_unknown
               ? address_explain_unknown(control->tree, dispatch->culprit)
               : dispatch->fault;
}

/* Commands with a time tag */

struct timed_command {
    struct control *control;
    struct client *client;
    struct bundle bundle;
};

static void on_due(void *user, bool due) {
    struct timed_command *timed = user;
    if (due)
        control_send(timed->control, timed->client, timed->bundle);
    else
        bundle_clear(&timed->bundle);
    client_release(timed->client);
    free(timed);
}

static bool schedule(void *user, const struct message *message) {
    struct timed_command *timed = malloc(sizeof *timed);
    if (!timed)
        return false;
    *timed = *(const struct timed_command *)user;
    timed->bundle = (struct bundle){message->when};
    struct message due = *message;
    due.when = 0;
    bundle_add(&timed->bundle, &due);
    client_hold(timed->client);
    if (scheduler_add_call(core_scheduler(timed->control->core), message->when, on_due, timed))
        return true;
    on_due(timed, false);
    return false;
}

/* One bundle's turn */

static bool awaits_reload(const struct control *control, const struct pending *pending) {
    return control->core && reloader_count(core_reloader(control->core)).ended < pending->reloads;
}

/* A fault waits too, since a reload may mend it, and an error is an answer. */
static bool must_wait(const struct control *control, const struct pending *pending,
                      const struct dispatch *dispatch) {
    const bool reloading = awaits_reload(control, pending);
    return dispatch->fault == command_must_wait ||
           (reloading && (dispatch->fault || (dispatch->any_traits & AFTER_RELOAD))) ||
           (client_awaits(pending->client, CLIENT_WRITE) && (dispatch->fault || dispatch->answers));
}

/* Returns whether it is done with. If not, what is left of it waits. */
static bool take_turn(struct control *control, struct pending *pending) {
    struct client *client = pending->client;
    if (client_awaits(client, CLIENT_RELOAD) || !preset_reads_have_ended(&pending->reads))
        return false;

    const struct command_context context = context_for(control, pending);
    if (client_chatters(client) && !awaits_reload(control, pending))
        osc_map_learn(&context, &pending->bundle);
    osc_map_expand(&control->osc_map, &context, &pending->bundle);
    struct dispatch dispatch = {0};
    dispatch_check(&dispatch, &context, &pending->bundle);
    if (!must_wait(control, pending, &dispatch)) {
        struct bundle rest = {pending->bundle.time};
        if (!dispatch.fault)
            dispatch_apply(&dispatch, &context, schedule, &(struct timed_command){control, client},
                           &rest);
        else if (client_may_refuse(client))
            client_tell_error(client, dispatch.culprit, explain(control, &dispatch), false);
        bundle_clear(&pending->bundle);
        pending->bundle = rest;
    }
    dispatch_free(&dispatch);
    return pending->bundle.count == 0;
}

/* The queue */

static void finish(struct control *control, struct pending *pending) {
    TAILQ_REMOVE(&control->queue, pending, link);
    control->size -= pending->size;
    client_backlog(pending->client)->size -= pending->size;
    client_flush(pending->client);
    client_release(pending->client);
    bundle_clear(&pending->bundle);
    preset_reads_clear(&pending->reads);
    free(pending);
}

static void resume(void *user) {
    struct control *control = user;
    const uint64_t pass = ++control->passes, end = clock_now() + TURN;
    for (struct pending *pending = TAILQ_FIRST(&control->queue), *next; pending; pending = next) {
        struct backlog *backlog = client_backlog(pending->client);
        const bool done = backlog->stuck_in != pass && take_turn(control, pending);
        next = TAILQ_NEXT(pending, link);
        if (!done) {
            backlog->stuck_in = pass;
            continue;
        }
        finish(control, pending);
        if (next && clock_now() > end) {
            timer_by(&control->resume, 0);
            return;
        }
    }
}

static void on_progress(void *user, const char *error) {
    (void)error;
    const struct control *control = user;
    if (!control->closing)
        resume(user);
}

static bool has_room(const struct control *control, struct client *client, size_t size) {
    return client_backlog(client)->size + size <= MAX_BACKLOG &&
           control->size + size <= MAX_ALL_BACKLOGS;
}

void control_send(struct control *control, struct client *client, struct bundle bundle) {
    const size_t size = sizeof(struct pending) + bundle.size;
    const bool first = !client_is_waiting(client);
    struct pending *pending =
        first || has_room(control, client, size) ? malloc(sizeof *pending) : NULL;
    if (!pending) {
        client_refuse(client, "", too_many_waiting);
        bundle_clear(&bundle);
        return;
    }
    *pending = (struct pending){
        .client = client,
        .bundle = bundle,
        .size = size,
        .reloads = control->core ? reloader_count(core_reloader(control->core)).asked : 0,
        .reads = {{on_progress, control}},
    };
    client_hold(client);
    TAILQ_INSERT_TAIL(&control->queue, pending, link);
    control->size += size;
    client_backlog(client)->size += size;

    if (first && take_turn(control, pending)) {
        finish(control, pending);
    } else if (control->size > MAX_ALL_BACKLOGS && preset_reads_have_ended(&pending->reads)) {
        client_refuse(client, "", too_many_waiting);
        finish(control, pending);
    }
}

void control_send_now(struct control *control, struct client *client,
                      const struct message *message) {
    struct bundle bundle = {clock_now()};
    bundle_add(&bundle, message);
    control_send(control, client, bundle);
}

const char *control_check(struct control *control, struct client *client,
                          const struct message *message) {
    struct pending pending = {.client = client};
    const struct command_context context = context_for(control, &pending);
    struct dispatch dispatch = {0};
    struct osc_map unmoved = {0};
    bundle_add(&pending.bundle, message);
    osc_map_expand(&unmoved, &context, &pending.bundle);
    osc_map_clear(&unmoved);
    dispatch_check(&dispatch, &context, &pending.bundle);
    const char *fault = explain(control, &dispatch);
    dispatch_free(&dispatch);
    bundle_clear(&pending.bundle);
    return fault;
}

/* Life */

struct client *control_open(struct control *control, const struct client_kind *kind, void *user) {
    return client_new(kind, user, (struct completion){on_progress, control});
}

struct core *control_core(const struct control *control) {
    return control->core;
}

const struct address_index *control_index(const struct control *control) {
    return control->index;
}

const struct current_preset *control_preset(const struct control *control) {
    return control->preset;
}

struct learning *control_learning(const struct control *control) {
    return control->learning;
}

struct midi_watch *control_midi_watch(struct control *control) {
    return &control->watch;
}

static void on_rebuilt(void *user) {
    struct control *control = user;
    address_index_rebuild(control->index);
    osc_map_follow(&control->osc_map, tree_maps(control->tree));
}

/* From the loop, so that the other hooks have heard of it too. */
static void on_reloaded(void *user) {
    struct control *control = user;
    timer_by(&control->resume, 0);
}

static struct control *make(struct tree *tree, struct core *core) {
    struct control *control = calloc(1, sizeof *control);
    if (!control)
        return NULL;
    control->tree = tree;
    control->index = address_index_new(tree);
    control->preset = current_preset_new(tree, core);
    TAILQ_INIT(&control->queue);
    return control;
}

struct control *control_new_offline(struct tree *tree) {
    return make(tree, NULL);
}

struct control *control_new(struct core *core) {
    struct control *control = make(core_tree(core), core);
    if (control)
        control->learning = learning_new(core);
    if (!control || !control->learning ||
        !timer_open(&control->resume, core_loop(core), resume, control)) {
        control_free(control);
        return NULL;
    }
    control->core = core;
    control->listener =
        (struct tree_listener){.rebuilt = on_rebuilt, .remapped = on_rebuilt, .user = control};
    control->hook = (struct core_hook){.reloaded = on_reloaded, .user = control};
    tree_listen(control->tree, &control->listener);
    core_attach(core, &control->hook);
    return control;
}

void control_free(struct control *control) {
    if (!control)
        return;
    control->closing = true;
    if (control->core) {
        core_finish_work(control->core);
        scheduler_cancel_calls(core_scheduler(control->core));
        core_detach(control->core, &control->hook);
        tree_unlisten(control->tree, &control->listener);
    }
    for (struct pending *pending = TAILQ_FIRST(&control->queue), *next; pending; pending = next) {
        next = TAILQ_NEXT(pending, link);
        finish(control, pending);
    }
    timer_close(&control->resume);
    learning_free(control->learning);
    midi_watch_clear(&control->watch);
    osc_map_clear(&control->osc_map);
    current_preset_free(control->preset);
    address_index_free(control->index);
    free(control);
}
