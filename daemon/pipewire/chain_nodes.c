#include "daemon/pipewire/chain_nodes.h"

#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/controls.h"
#include "daemon/pipewire/filter.h"
#include "daemon/pipewire/node_config.h"
#include "daemon/pipewire/stream_pair.h"
#include "daemon/pipewire/tail_hold.h"

struct chain_nodes {
    struct control *control;
    struct session *session;
    struct chain_handle *handle;
    struct chain_nodes_events events;

    /* A copy: the nodes outlive their plan while the chain fades out. */
    struct arena arena;
    struct chain_config config;
    bool needs_tail_hold;

    struct chain_io *io;
    struct controls *controls;
    struct tail_hold *tail_hold;   /* or NULL */
    struct link_target targets[2]; /* by side */
    bool running, failed;
};

/* What its parts report */

static void look_now(void *user) {
    const struct chain_nodes *nodes = user;
    nodes->events.look_by(nodes->events.user, clock_now());
}

static void set_running(void *user, bool running) {
    struct chain_nodes *nodes = user;
    if (running == nodes->running)
        return;
    nodes->running = running;
    dropouts_restart(&nodes->io->dropouts);
    handle_set_running(nodes->handle, running);
    if (nodes->tail_hold && (running || !handle_status(nodes->handle).quiet))
        tail_hold_start(nodes->tail_hold);
    else if (!running)
        handle_clear(nodes->handle); /* or the next listener would hear the last one's tail */
    look_now(nodes);
}

static void on_failed(void *user, const char *error) {
    struct chain_nodes *nodes = user;
    log_line(nodes->session->error ? LOG_DEBUG : LOG_WARNING, "chain %s: PipeWire says: %s",
             nodes->config.plan.name, error ? error : "the node was removed");
    nodes->failed = true;
    nodes->events.look_by(nodes->events.user, clock_now() + SECOND / 2);
}

static void on_props(void *user, const struct spa_pod *props) {
    const struct chain_nodes *nodes = user;
    controls_take(nodes->controls, props);
}

static void on_volume_moved(void *user) {
    const struct chain_nodes *nodes = user;
    controls_show_values(nodes->controls);
    core_status_changed(control_core(nodes->control));
}

/* Following the plan */

static void copy_config(struct chain_nodes *nodes, const struct chain_config *chain) {
    arena_free(&nodes->arena);
    nodes->config = node_config_copy(&nodes->arena, chain);
    nodes->needs_tail_hold = tail_hold_is_needed(chain);
}

static void set_ceiling(const struct chain_nodes *nodes, const struct chain_config *chain) {
    if (nodes->io->volume)
        volume_set_ceiling(nodes->io->volume, chain->plan.ceiling);
}

static void set_tail_hold(struct chain_nodes *nodes, bool wanted) {
    if (!wanted) {
        tail_hold_free(nodes->tail_hold);
        nodes->tail_hold = NULL;
    } else if (!nodes->tail_hold) {
        nodes->tail_hold = tail_hold_new(nodes->session, &nodes->config, look_now, nodes);
    }
}

/* Nothing of it is in PipeWire yet. */
static bool make_parts(struct chain_nodes *nodes) {
    const struct chain_io_setup setup = {
        nodes->session,
        nodes->handle,
        &nodes->config,
        {set_running, on_failed, on_props, on_volume_moved, nodes}};
    nodes->io = nodes->config.node == NODE_FILTER ? filter_new(&setup) : stream_pair_new(&setup);
    nodes->controls = controls_new(nodes->control, nodes->config.plan.name, nodes->io);
    for (int side = 0; side < 2; side++)
        nodes->targets[side] =
            (struct link_target){nodes->session, &nodes->config, nodes->io, side};
    return nodes->io && nodes->controls;
}

static void free_memory(struct chain_nodes *nodes) {
    controls_free(nodes->controls);
    free(nodes->io);
    arena_free(&nodes->arena);
    free(nodes);
}

struct chain_nodes *chain_nodes_new(struct control *control, struct session *session, int chain,
                                    struct chain_nodes_events events) {
    const struct core *core = control_core(control);
    const struct chain_config *config = &core_plan(core)->chains[chain];
    struct chain_nodes *nodes = malloc(sizeof *nodes);
    if (!nodes)
        return NULL;
    *nodes = (struct chain_nodes){control, session, core_handle(core, chain), events};
    copy_config(nodes, config);
    if (!make_parts(nodes)) {
        free_memory(nodes);
        return NULL;
    }
    handle_hold(nodes->handle);
    handle_guard(nodes->handle, &session->overload);
    handle_fade(nodes->handle, true);
    set_ceiling(nodes, config);
    nodes->io->methods->open(nodes->io);
    chain_nodes_move(nodes);
    controls_describe(nodes->controls);
    return nodes;
}

void chain_nodes_free(struct chain_nodes *nodes) {
    set_tail_hold(nodes, false);
    nodes->io->methods->close(nodes->io);
    session_barrier(nodes->session);
    set_running(nodes, false);
    handle_clear(nodes->handle);
    handle_release(nodes->handle);
    free_memory(nodes);
}

enum chain_fit chain_nodes_fit(const struct chain_nodes *nodes, const struct chain_config *chain,
                               const struct chain_handle *handle) {
    if (!chain || nodes->failed || handle != nodes->handle ||
        !node_config_same_nodes(&nodes->config, chain))
        return CHAIN_MUST_GO;
    const bool stays = node_config_same_devices(&nodes->config, chain) &&
                       link_target_is_current(&nodes->targets[0]) &&
                       link_target_is_current(&nodes->targets[1]);
    return stays ? CHAIN_FITS : CHAIN_MUST_MOVE;
}

void chain_nodes_update(struct chain_nodes *nodes, const struct chain_config *chain) {
    struct pw_properties *properties = node_config_removals(&nodes->config);
    copy_config(nodes, chain);
    set_ceiling(nodes, chain);
    struct pw_properties *now = node_config_properties(&nodes->config, "");
    pw_properties_update(properties, &now->dict);
    nodes->io->methods->update_properties(nodes->io, &properties->dict);
    pw_properties_free(now);
    pw_properties_free(properties);
    set_tail_hold(nodes, nodes->needs_tail_hold && nodes->io->awake);
    controls_describe(nodes->controls);
}

void chain_nodes_move(struct chain_nodes *nodes) {
    for (int side = 0; side < 2; side++)
        link_target_choose(&nodes->targets[side]);
}

void chain_nodes_want_links(struct chain_nodes *nodes) {
    for (int side = 0; side < 2 && !nodes->failed; side++)
        link_target_want_links(&nodes->targets[side], nodes->running);
    dropouts_watch(&nodes->io->dropouts, chain_nodes_are_linked(nodes));
    if (nodes->tail_hold)
        tail_hold_want_link(nodes->tail_hold, chain_nodes_id(nodes, PW_DIRECTION_INPUT));
}

void chain_nodes_set_awake(struct chain_nodes *nodes, bool awake) {
    set_tail_hold(nodes, nodes->needs_tail_hold && awake);
    nodes->io->methods->set_awake(nodes->io, awake);
}

bool chain_nodes_note_value(struct chain_nodes *nodes) {
    const bool first = !controls_are_stale(nodes->controls);
    controls_set_stale(nodes->controls);
    return first;
}

void chain_nodes_tick(struct chain_nodes *nodes) {
    struct chain_io *io = nodes->io;
    const int latency = handle_status(nodes->handle).latency;
    if (latency != io->latency && !nodes->failed)
        io->methods->set_latency(io, latency);
    if (controls_are_stale(nodes->controls))
        controls_show_values(nodes->controls);
    if (io->methods->tick && !nodes->failed)
        io->methods->tick(io);
    if (nodes->tail_hold)
        tail_hold_tick(nodes->tail_hold, handle_status(nodes->handle).quiet);
    dropouts_tick(&io->dropouts);
}

/* Reading */

bool chain_nodes_are_linked(const struct chain_nodes *nodes) {
    return link_target_is_ready(&nodes->targets[0]) && link_target_is_ready(&nodes->targets[1]);
}

struct chain_nodes_state chain_nodes_state(const struct chain_nodes *nodes) {
    return (struct chain_nodes_state){
        .awake = nodes->io->awake,
        .running = nodes->running,
        .failed = nodes->failed,
        .holds_tail = tail_hold_is_holding(nodes->tail_hold),
        .must_pause = nodes->io->must_pause[0] || nodes->io->must_pause[1],
    };
}

uint32_t chain_nodes_id(const struct chain_nodes *nodes, enum pw_direction side) {
    return nodes->io->methods->node_id(nodes->io, side);
}

uint32_t chain_nodes_tail_id(const struct chain_nodes *nodes) {
    return tail_hold_node_id(nodes->tail_hold);
}

const struct chain_config *chain_nodes_config(const struct chain_nodes *nodes) {
    return &nodes->config;
}

struct chain_handle *chain_nodes_handle(const struct chain_nodes *nodes) {
    return nodes->handle;
}

const struct link_target *chain_nodes_target(const struct chain_nodes *nodes,
                                             enum pw_direction side) {
    return &nodes->targets[side];
}

const struct dropouts *chain_nodes_dropouts(const struct chain_nodes *nodes) {
    return &nodes->io->dropouts;
}

const struct volume *chain_nodes_volume(const struct chain_nodes *nodes) {
    return nodes->io->volume;
}
