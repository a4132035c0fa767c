/* Keeps PipeWire's graph as the plan wants it. */
#include "daemon/pipewire/audio.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/idle.h"
#include "daemon/pipewire/midi_node.h"
#include "daemon/pipewire/report.h"

#define TICK (250 * MILLISECOND) /* while something plays */
#define FADE_POLL (10 * MILLISECOND)
#define LONGEST_FADE (600 * MILLISECOND)
#define LINK_DELAY (10 * MILLISECOND)    /* a device's ports come one by one */
#define REREAD_DELAY (300 * MILLISECOND) /* for the session manager to choose */
#define LINK_CHECK (RELINK_AFTER + 100 * MILLISECOND)

/* A chain that has nodes. It may have left the plan, and be fading out. */
struct hosted_chain {
    struct spa_list link;
    struct chain_nodes *nodes;
    struct idle_chain idle;
    bool config_stale;  /* it has not seen the newest plan */
    bool quiet;         /* at the last tick */
    unsigned troubles;  /* as last announced */
    uint64_t leave_by;  /* while it fades out; else 0 */
    uint64_t return_by; /* while it waits for new links before it fades in */
};

struct audio {
    struct control *control;
    struct core *core;
    struct session session;
    struct spa_list chains;      /* of hosted_chain */
    struct spa_list idle_chains; /* the same, as idle.h takes them */
    struct midi_node *midi;
    struct tree_listener listener;
    struct core_hook hook;
    struct timer news, tick, wake, check, reread;
    void (*done)(void *user); /* set once it is fading out for good */
    void *done_user;
};

static const char *name_of(const struct hosted_chain *chain) {
    return chain_nodes_config(chain->nodes)->plan.name;
}

static bool is_running(const struct hosted_chain *chain) {
    return chain_nodes_state(chain->nodes).running;
}

static struct hosted_chain *find_chain(const struct audio *audio, const char *name) {
    struct hosted_chain *chain;
    spa_list_for_each (chain, &audio->chains, link) {
        if (strcmp(name_of(chain), name) == 0)
            return chain;
    }
    return NULL;
}

static void look_by(void *user, uint64_t when) {
    struct audio *audio = user;
    timer_by(&audio->news, when);
}

static void add_chain(struct audio *audio, int index) {
    struct hosted_chain *chain = calloc(1, sizeof *chain);
    if (!chain)
        return;
    chain->nodes = chain_nodes_new(audio->control, &audio->session, index,
                                   (struct chain_nodes_events){look_by, audio});
    if (!chain->nodes) {
        free(chain);
        return;
    }
    chain->idle.nodes = chain->nodes;
    spa_list_append(&audio->chains, &chain->link);
    spa_list_append(&audio->idle_chains, &chain->idle.link);
}

static void remove_chain(struct hosted_chain *chain) {
    spa_list_remove(&chain->link);
    spa_list_remove(&chain->idle.link);
    chain_nodes_free(chain->nodes);
    free(chain);
}

/* When a block that is made now will have played. */
static uint64_t after_a_block(const struct hosted_chain *chain) {
    const struct handle_status status = handle_status(chain_nodes_handle(chain->nodes));
    return clock_now() + 2 * SECOND * status.quantum / status.rate;
}

/* Starts a fade, and tells whether it is over and its last block has had time to play. */
static bool has_faded(struct audio *audio, struct hosted_chain *chain) {
    const uint64_t now = clock_now();
    if (!chain->leave_by)
        chain->leave_by = now + LONGEST_FADE;
    if (!is_running(chain) || now > chain->leave_by)
        return true;
    handle_fade(chain_nodes_handle(chain->nodes), false);
    if (handle_is_faded_out(chain_nodes_handle(chain->nodes)))
        chain->leave_by = SPA_MIN(chain->leave_by, after_a_block(chain));
    timer_by(&audio->news, now + FADE_POLL);
    return false;
}

static void follow_chain(struct audio *audio, struct hosted_chain *chain) {
    const struct plan *plan = core_plan(audio->core);
    int index = audio->done ? plan->chain_count : 0;
    while (index < plan->chain_count && strcmp(plan->chains[index].plan.name, name_of(chain)) != 0)
        index++;
    const struct chain_config *config = index < plan->chain_count ? &plan->chains[index] : NULL;
    const enum chain_fit fit =
        chain_nodes_fit(chain->nodes, config, config ? core_handle(audio->core, index) : NULL);
    if (fit != CHAIN_FITS && !has_faded(audio, chain))
        return;
    if (fit == CHAIN_MUST_GO) {
        remove_chain(chain);
        return;
    }
    if (chain->config_stale) {
        chain->config_stale = false;
        chain_nodes_update(chain->nodes, config);
    }
    if (fit == CHAIN_MUST_MOVE) {
        chain_nodes_move(chain->nodes);
        chain->return_by = is_running(chain) ? clock_now() + LONGEST_FADE : 0;
    }
    chain->leave_by = 0;
}

/* After a move, a chain stays faded out until its new links carry sound. */
static void fade_in(struct audio *audio, struct hosted_chain *chain) {
    if (chain->leave_by)
        return;
    if (chain_nodes_are_linked(chain->nodes) || !is_running(chain))
        chain->return_by = SPA_MIN(chain->return_by, after_a_block(chain));
    if (clock_now() < chain->return_by) {
        timer_by(&audio->news, chain->return_by);
        return;
    }
    chain->return_by = 0;
    handle_fade(chain_nodes_handle(chain->nodes), true);
}

static void wake_chains(void *user) {
    struct audio *audio = user;
    if (audio->session.core)
        idle_follow_links(&audio->idle_chains, &audio->session);
}

static void make_links(struct audio *audio) {
    struct hosted_chain *chain;
    spa_list_for_each (chain, &audio->chains, link) {
        chain_nodes_want_links(chain->nodes);
        fade_in(audio, chain);
    }
    if (audio->midi)
        midi_node_want_links(audio->midi);
    links_drop_unwanted(&audio->session.links);
}

/* Returns whether every chain has had its turn. */
static bool add_chains(struct audio *audio) {
    const struct plan *plan = core_plan(audio->core);
    const struct session *session = &audio->session;
    const bool able = session->core && !session->error && !session->out_of_files;
    for (int i = 0; able && !audio->done && i < plan->chain_count; i++) {
        if (find_chain(audio, plan->chains[i].plan.name))
            continue;
        if (!session_take_turn(&audio->session))
            return false;
        add_chain(audio, i);
    }
    return true;
}

static void follow_plan(void *user) {
    struct audio *audio = user;
    struct hosted_chain *chain, *next;
    spa_list_for_each_safe (chain, next, &audio->chains, link)
        follow_chain(audio, chain);
    add_chains(audio);
    if (audio->session.core)
        make_links(audio);
    wake_chains(audio);
    core_status_changed(audio->core);
    timer_by(&audio->tick, clock_now() + TICK);
    if (audio->done && spa_list_is_empty(&audio->chains))
        audio->done(audio->done_user);
}

static void on_tick(void *user) {
    struct audio *audio = user;
    struct hosted_chain *chain;
    spa_list_for_each (chain, &audio->chains, link) {
        const struct handle_status status = handle_status(chain_nodes_handle(chain->nodes));
        chain_nodes_tick(chain->nodes);
        if (status.quiet != chain->quiet)
            timer_by(&audio->wake, clock_now());
        chain->quiet = status.quiet;
        if (report_troubles(audio->core, chain->nodes, &chain->troubles))
            timer_by(&audio->tick,
                     chain_nodes_dropouts(chain->nodes)->lost_at + DROPOUTS_SHOWN_SECONDS * SECOND);
        if (is_running(chain))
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
    audio->midi = midi_node_new(audio->control, &audio->session);
    follow_plan(audio);
}

static void on_leaving(void *user) {
    struct audio *audio = user;
    struct hosted_chain *chain, *next;
    spa_list_for_each_safe (chain, next, &audio->chains, link)
        remove_chain(chain);
    midi_node_free(audio->midi);
    audio->midi = NULL;
}

static void on_value(void *user, const struct parameter *parameter, uint64_t sender) {
    (void)sender;
    struct audio *audio = user;
    struct hosted_chain *chain =
        parameter->chain < 0
            ? NULL
            : find_chain(audio, core_plan(audio->core)->chains[parameter->chain].plan.name);
    if (chain && chain_nodes_note_value(chain->nodes))
        timer_by(&audio->tick, clock_now() + TICK);
}

static void on_rebuilt(void *user) {
    struct audio *audio = user;
    struct hosted_chain *chain;
    spa_list_for_each (chain, &audio->chains, link)
        chain->config_stale = true;
    audio->session.out_of_files = false;
    follow_plan(audio);
}

static void on_status(void *user, json_t *status) {
    const struct audio *audio = user;
    const struct plan *plan = core_plan(audio->core);
    report_session(status, &audio->session);
    if (audio->midi)
        midi_node_report(audio->midi, status);
    for (int i = 0; i < plan->chain_count; i++) {
        const struct hosted_chain *chain = find_chain(audio, plan->chains[i].plan.name);
        report_chain(status, &audio->session, i, chain ? chain->nodes : NULL);
    }
}

static json_t *on_devices(void *user) {
    const struct audio *audio = user;
    return audio->session.core ? devices_describe(session_globals(&audio->session)) : NULL;
}

struct audio *audio_start(struct control *control) {
    struct core *core = control_core(control);
    sd_event *loop = core_loop(core);
    struct audio *audio = calloc(1, sizeof *audio);
    if (!audio)
        return NULL;
    audio->control = control;
    audio->core = core;
    spa_list_init(&audio->chains);
    spa_list_init(&audio->idle_chains);
    audio->listener = (struct tree_listener){on_value, on_rebuilt, audio};
    audio->hook = (struct core_hook){.status = on_status, .devices = on_devices, .user = audio};
    tree_listen(core_tree(core), &audio->listener);
    core_attach(core, &audio->hook);
    if (timer_open(&audio->news, loop, follow_plan, audio) &&
        timer_open(&audio->tick, loop, on_tick, audio) &&
        timer_open(&audio->wake, loop, wake_chains, audio) &&
        timer_open(&audio->check, loop, follow_plan, audio) &&
        timer_open(&audio->reread, loop, on_reread, audio) &&
        session_open(
            &audio->session, loop,
            (struct session_events){on_connected, on_leaving, on_globals_changed, audio})) {
        /* So that the nodes exist once the daemon says it is ready. */
        while (session_sync(&audio->session) && !add_chains(audio))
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
