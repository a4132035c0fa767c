/* Keeps PipeWire's graph as the plan wants it. */
#include "daemon/pipewire/audio.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/midi_node.h"
#include "daemon/pipewire/report.h"

#define TICK (250 * MILLISECOND) /* while something plays */
#define FADE_POLL (10 * MILLISECOND)
#define LONGEST_FADE (600 * MILLISECOND)
#define LINK_DELAY (10 * MILLISECOND)    /* a device's ports come one by one */
#define REREAD_DELAY (300 * MILLISECOND) /* for the session manager to choose */
#define LINK_CHECK (RELINK_AFTER + 100 * MILLISECOND)

struct audio {
    struct core *core;
    struct session session;
    struct spa_list nodes;
    struct midi_node *midi;
    struct tree_listener listener;
    struct core_hook hook;
    struct timer news, tick, wake, check, reread;
    void (*done)(void *user); /* set once it is fading out for good */
    void *done_user;
};

static struct node *find_node(const struct audio *audio, const char *name) {
    struct node *node;
    spa_list_for_each (node, &audio->nodes, link) {
        if (strcmp(node->config.plan.name, name) == 0)
            return node;
    }
    return NULL;
}

static void remove_node(struct node *node) {
    spa_list_remove(&node->link);
    node_free(node);
}

/* When a block that is made now will have played. */
static uint64_t after_a_block(const struct node *node) {
    const struct handle_status status = handle_status(node->handle);
    return clock_now() + 2 * SECOND * status.quantum / status.rate;
}

/* Starts a fade, and tells whether it is over and its last block has had time to play. */
static bool has_faded(struct audio *audio, struct node *node) {
    const uint64_t now = clock_now();
    if (!node->leave_by)
        node->leave_by = now + LONGEST_FADE;
    if (!node->running || now > node->leave_by)
        return true;
    handle_fade(node->handle, false);
    if (handle_is_faded_out(node->handle))
        node->leave_by = SPA_MIN(node->leave_by, after_a_block(node));
    timer_by(&audio->news, now + FADE_POLL);
    return false;
}

static void follow_node(struct audio *audio, struct node *node) {
    const struct plan *plan = core_plan(audio->core);
    int index = audio->done ? plan->chain_count : 0;
    while (index < plan->chain_count &&
           strcmp(plan->chains[index].plan.name, node->config.plan.name) != 0)
        index++;
    const struct chain_config *chain = index < plan->chain_count ? &plan->chains[index] : NULL;
    const enum node_fit fit = node_fit(node, chain, chain ? core_handle(audio->core, index) : NULL);
    if (fit != NODE_FITS && !has_faded(audio, node))
        return;
    if (fit == NODE_MUST_GO) {
        remove_node(node);
        return;
    }
    if (node->config_stale)
        node_update(node, chain);
    if (fit == NODE_MUST_MOVE) {
        targets_choose(node);
        node->return_by = node->running ? clock_now() + LONGEST_FADE : 0;
    }
    node->leave_by = 0;
}

/* After a move, a chain stays faded out until its new links carry sound. */
static void fade_in(struct audio *audio, struct node *node) {
    if (node->leave_by)
        return;
    if (targets_are_ready(node) || !node->running)
        node->return_by = SPA_MIN(node->return_by, after_a_block(node));
    if (clock_now() < node->return_by) {
        timer_by(&audio->news, node->return_by);
        return;
    }
    node->return_by = 0;
    handle_fade(node->handle, true);
}

static void wake_nodes(void *user) {
    struct audio *audio = user;
    if (audio->session.core)
        idle_follow_links(&audio->nodes, &audio->session);
}

static void make_links(struct audio *audio) {
    struct node *node;
    spa_list_for_each (node, &audio->nodes, link) {
        targets_want_links(node);
        keeper_want_link(node);
        fade_in(audio, node);
    }
    if (audio->midi)
        midi_node_want_links(audio->midi);
    links_drop_unwanted(&audio->session.links);
}

/* Returns whether every chain has had its turn. */
static bool add_nodes(struct audio *audio) {
    const struct plan *plan = core_plan(audio->core);
    const struct session *session = &audio->session;
    const bool able = session->core && !session->error && !session->out_of_files;
    for (int i = 0; able && !audio->done && i < plan->chain_count; i++) {
        if (find_node(audio, plan->chains[i].plan.name))
            continue;
        if (!session_take_turn(&audio->session))
            return false;
        struct node *node = node_new(audio->core, &audio->session, i, &audio->news);
        if (node)
            spa_list_append(&audio->nodes, &node->link);
    }
    return true;
}

static void follow_plan(void *user) {
    struct audio *audio = user;
    struct node *node, *next;
    spa_list_for_each_safe (node, next, &audio->nodes, link)
        follow_node(audio, node);
    add_nodes(audio);
    if (audio->session.core)
        make_links(audio);
    wake_nodes(audio);
    core_status_changed(audio->core);
    timer_by(&audio->tick, clock_now() + TICK);
    if (audio->done && spa_list_is_empty(&audio->nodes))
        audio->done(audio->done_user);
}

static void on_tick(void *user) {
    struct audio *audio = user;
    struct node *node;
    spa_list_for_each (node, &audio->nodes, link) {
        const struct handle_status status = handle_status(node->handle);
        if (status.latency != node->latency && !node->failed) {
            node->latency = status.latency;
            (node->filter ? filter_report_latency : pair_report_latency)(node);
        }
        if (node->values_stale)
            controls_show_values(node);
        if (!node->filter && !node->failed)
            pair_follow_rate(node);
        keeper_tick(node);
        dropouts_tick(&node->dropouts);
        if (status.quiet != node->quiet)
            timer_by(&audio->wake, clock_now());
        node->quiet = status.quiet;
        if (report_troubles(node))
            timer_by(&audio->tick, node->dropouts.lost_at + DROPOUTS_SHOWN_SECONDS * SECOND);
        if (node->running)
            timer_by(&audio->tick, clock_now() + TICK);
    }
}

static void on_globals_changed(void *user) {
    struct audio *audio = user;
    timer_by(&audio->wake, clock_now());
    timer_by(&audio->news, clock_now() + LINK_DELAY);
    timer_at(&audio->check, clock_now() + LINK_CHECK);
    if (audio->session.core && defaults_are_unsure(session_globals(&audio->session)->defaults))
        timer_at(&audio->reread, clock_now() + REREAD_DELAY);
}

static void on_reread(void *user) {
    struct audio *audio = user;
    if (audio->session.core)
        defaults_reread(session_globals(&audio->session)->defaults);
}

static void on_connected(void *user) {
    struct audio *audio = user;
    audio->midi = midi_node_new(audio->core, &audio->session);
    follow_plan(audio);
}

static void on_leaving(void *user) {
    struct audio *audio = user;
    struct node *node, *next;
    spa_list_for_each_safe (node, next, &audio->nodes, link)
        remove_node(node);
    midi_node_free(audio->midi);
    audio->midi = NULL;
}

static void on_value(void *user, const struct parameter *parameter, const void *origin) {
    (void)origin;
    struct audio *audio = user;
    struct node *node =
        parameter->chain < 0
            ? NULL
            : find_node(audio, core_plan(audio->core)->chains[parameter->chain].plan.name);
    if (node && !node->values_stale) {
        node->values_stale = true;
        timer_by(&audio->tick, clock_now() + TICK);
    }
}

static void on_rebuilt(void *user) {
    struct audio *audio = user;
    struct node *node;
    spa_list_for_each (node, &audio->nodes, link)
        node->config_stale = true;
    audio->session.out_of_files = false;
    follow_plan(audio);
}

static void on_status(void *user, json_t *status) {
    const struct audio *audio = user;
    const struct plan *plan = core_plan(audio->core);
    report_session(status, &audio->session);
    if (audio->midi)
        midi_node_report(audio->midi, status);
    for (int i = 0; i < plan->chain_count; i++)
        report_chain(status, &audio->session, i, find_node(audio, plan->chains[i].plan.name));
}

static json_t *on_devices(void *user) {
    const struct audio *audio = user;
    return audio->session.core ? devices_describe(session_globals(&audio->session)) : NULL;
}

struct audio *audio_start(struct core *core) {
    sd_event *loop = core_loop(core);
    struct audio *audio = calloc(1, sizeof *audio);
    if (!audio)
        return NULL;
    audio->core = core;
    spa_list_init(&audio->nodes);
    audio->listener = (struct tree_listener){on_value, on_rebuilt, audio};
    audio->hook = (struct core_hook){.status = on_status, .devices = on_devices, .user = audio};
    tree_listen(core_tree(core), &audio->listener);
    core_attach(core, &audio->hook);
    if (timer_open(&audio->news, loop, follow_plan, audio) &&
        timer_open(&audio->tick, loop, on_tick, audio) &&
        timer_open(&audio->wake, loop, wake_nodes, audio) &&
        timer_open(&audio->check, loop, follow_plan, audio) &&
        timer_open(&audio->reread, loop, on_reread, audio) &&
        session_open(
            &audio->session, loop,
            (struct session_events){on_connected, on_leaving, on_globals_changed, audio})) {
        /* So that the nodes exist once the daemon says it is ready. */
        while (session_sync(&audio->session) && !add_nodes(audio))
            continue;
        session_sync(&audio->session);
        return audio;
    }
    log_line(LOG_ERR, "PipeWire's client library cannot start (%s). Is pipewire-bin installed?",
             strerror(errno));
    audio_stop(audio);
    return NULL;
}

void audio_stop(struct audio *audio) {
    if (!audio)
        return;
    core_detach(audio->core, &audio->hook);
    tree_unlisten(core_tree(audio->core), &audio->listener);
    session_close(&audio->session);
    timer_close(&audio->news);
    timer_close(&audio->tick);
    timer_close(&audio->wake);
    timer_close(&audio->check);
    timer_close(&audio->reread);
    free(audio);
}

void audio_fade_out(struct audio *audio, void (*done)(void *user), void *user) {
    audio->done = done;
    audio->done_user = user;
    follow_plan(audio);
}

bool audio_is_alive(struct audio *audio) {
    return session_is_alive(&audio->session);
}
