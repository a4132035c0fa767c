#include "daemon/pipewire/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/node_config.h"

#define TURNED_DOWN_DB (-6.0f)

static const char *const sides[] = {"input", "output"};

static const char *name_of(const struct chain_nodes *nodes) {
    return chain_nodes_config(nodes)->plan.name;
}

void report_session(json_t *status, const struct session *session) {
    const int priority = session_priority(session);
    json_object_set_new(status, "pipewire",
                        json_pack("{sb ss si}", "connected", session->core != NULL, "library",
                                  pw_get_library_version(), "priority", priority));
    if (!session->core)
        status_add_problem(status,
                           "Waiting for PipeWire (%s). Start it; on a headless box, run "
                           "`systemctl enable --now sweepd-pipewire`.",
                           strerror(session->error));
    else if (session->out_of_files)
        status_add_problem(
            status, "PipeWire has run out of file descriptors, so any chain may be silent. "
                    "Set LimitNOFILE=65536 in its unit, or use fewer chains, and restart it.");
    if (session->core && !priority)
        status_add_problem(
            status,
            "The audio thread has no realtime priority, so a busy machine can cause "
            "dropouts. Set LimitRTPRIO=95 in the unit, join the pipewire group, or "
            "install rtkit. A kernel with realtime group scheduling may refuse it all the same.");
}

/* The names of the nodes on the far side of a chain's links, each once. */
static json_t *peers_of(const struct globals *globals, const struct chain_nodes *nodes,
                        enum pw_direction side) {
    const struct global_link *link;
    json_t *names = json_array();
    spa_list_for_each (link, &globals->links, link) {
        if (link->nodes[side] != chain_nodes_id(nodes, side) ||
            link->nodes[!side] == chain_nodes_tail_id(nodes))
            continue;
        const struct global_node *peer = globals_node(globals, link->nodes[!side]);
        json_t *name = json_text(peer ? peer->name : "?");
        bool known = false;
        for (size_t i = 0; i < json_array_size(names); i++)
            known |= json_equal(json_array_get(names, i), name);
        if (!known)
            json_array_append(names, name);
        json_decref(name);
    }
    return names;
}

/* What a user must type to reach the PipeWire that the daemon is on. */
static const char *wpctl(void) {
    return spa_streq(getenv("PIPEWIRE_RUNTIME_DIR"), "/run/pipewire")
               ? "sudo PIPEWIRE_RUNTIME_DIR=/run/pipewire wpctl"
               : "wpctl";
}

static void report_missing(json_t *status, const struct globals *globals,
                           const struct chain_nodes *nodes, enum pw_direction side) {
    const char *chain = name_of(nodes), *name = node_config_device(chain_nodes_config(nodes), side);
    const struct global_node *nearest = name ? devices_nearest(globals, side, name) : NULL;
    if (!name)
        status_add_problem(
            status, "%s has no %s device. Check that there is one, and that WirePlumber runs.",
            chain, sides[side]);
    else if (nearest)
        status_add_problem(status,
                           "%s is waiting for its %s \"%s\"; did you mean \"%s\"? Plug it in, or "
                           "find its name with `sweepctl devices`.",
                           chain, sides[side], name, nearest->name);
    else
        status_add_problem(status,
                           "%s is waiting for its %s \"%s\". Plug it in, or find its name with "
                           "`sweepctl devices`.",
                           chain, sides[side], name);
}

/* A device that several chains use is named once. */
static bool is_named(const json_t *status, const char *words) {
    const json_t *problems = json_object_get(status, "problems");
    for (size_t i = 0; i < json_array_size(problems); i++) {
        if (strstr(json_string_value(json_array_get(problems, i)), words))
            return true;
    }
    return false;
}

static void check_volume(json_t *status, const struct chain_nodes *nodes, enum pw_direction side,
                         const struct global_node *device) {
    const char *chain = name_of(nodes);
    char mute[64], volume[64];
    float lowest = 0;
    /* A sink's volume does not act on its monitor. */
    if (side == PW_DIRECTION_INPUT && spa_streq(device->media_class, "Audio/Sink"))
        return;
    for (int p = 0; p < MAX_POSITIONS; p++) {
        if (chain_nodes_target(nodes, side)->ports >> p & 1)
            lowest = fminf(lowest, device_volume(device, p));
    }
    snprintf(mute, sizeof mute, "set-mute %u 0", device->id);
    snprintf(volume, sizeof volume, "set-volume %u 1", device->id);
    if (device->muted && !is_named(status, mute))
        status_add_problem(status, "%s's %s \"%s\" is muted. To hear it, run `%s %s`.", chain,
                           sides[side], device->name, wpctl(), mute);
    if (lowest < TURNED_DOWN_DB && !is_named(status, volume))
        status_add_problem(status,
                           "%s's %s \"%s\" is turned down by %.0f dB. If that is not meant, turn "
                           "your amplifier down and run `%s %s`.",
                           chain, sides[side], device->name, -lowest, wpctl(), volume);
}

static void check_device(json_t *status, const struct globals *globals,
                         const struct chain_nodes *nodes, enum pw_direction side) {
    const struct link_target *target = chain_nodes_target(nodes, side);
    const struct global_node *device = globals_node(globals, target->id);
    const char *chain = name_of(nodes);
    if (!device) {
        report_missing(status, globals, nodes, side);
        return;
    }
    if (*target->lacks)
        status_add_problem(
            status,
            "%s's %s \"%s\" has no port %s. Put positions from `sweepctl devices` in "
            "%s_channels, or give the card another profile.",
            chain, sides[side], device->name, target->lacks, sides[side]);
    else if (*target->links.error || link_target_is_stuck(target))
        status_add_problem(status,
                           "%s's link with its %s \"%s\" has failed (%s). Check that no other "
                           "program holds the device, or plug it in again, or restart PipeWire.",
                           chain, sides[side], device->name,
                           *target->links.error ? target->links.error : "it does not start");
    else if (!target->links.count)
        status_add_problem(status,
                           "%s is not linked with its %s \"%s\". Check that WirePlumber runs, and "
                           "that `sweepctl devices` lists it as an %s.",
                           chain, sides[side], device->name, sides[side]);
    check_volume(status, nodes, side, device);
}

static void check_slider(json_t *status, json_t *object, const struct chain_nodes *nodes) {
    const struct volume *volume = chain_nodes_volume(nodes);
    if (!volume || !volume->stream)
        return;
    const float gain = volume_gain(volume);
    const uint32_t id = pw_stream_get_node_id(volume->stream);
    json_object_set_new(object, "volume", json_real(20 * log10f(fmaxf(gain, 1e-6f))));
    json_object_set_new(object, "muted", json_boolean(volume->muted));
    if (volume->muted)
        status_add_problem(status, "%s is muted. To hear it, run `%s set-mute %u 0`.",
                           name_of(nodes), wpctl(), id);
    if (gain == 0)
        status_add_problem(status,
                           "%s is turned all the way down. Run `%s set-volume %u 1`, or less.",
                           name_of(nodes), wpctl(), id);
}

enum { TOO_HEAVY = 1, LOSING = 2, STALLED = 4, STUCK = 8 };

static unsigned troubles_of(const struct chain_nodes *nodes) {
    return (handle_status(chain_nodes_handle(nodes)).too_heavy ? TOO_HEAVY : 0) |
           (dropouts_are_recent(chain_nodes_dropouts(nodes)) ? LOSING : 0) |
           (chain_nodes_state(nodes).running && dropouts_are_total(chain_nodes_dropouts(nodes))
                ? STALLED
                : 0) |
           (link_target_is_stuck(chain_nodes_target(nodes, PW_DIRECTION_INPUT)) ||
                    link_target_is_stuck(chain_nodes_target(nodes, PW_DIRECTION_OUTPUT))
                ? STUCK
                : 0);
}

static void check_blocks(json_t *status, const struct chain_nodes *nodes) {
    const unsigned troubles = troubles_of(nodes), lost = chain_nodes_dropouts(nodes)->lost;
    if (troubles & STALLED)
        status_add_problem(status,
                           "%s gets no blocks from PipeWire, although it is linked and started. "
                           "Look for a program that hangs with `pw-top`, or restart PipeWire.",
                           name_of(nodes));
    if (troubles & LOSING)
        status_add_problem(status,
                           "%s has lost %u block%s of audio, the last within %d s. Use a larger "
                           "quantum or fewer effects; `pw-top` shows which node is late.",
                           name_of(nodes), lost, lost == 1 ? "" : "s", DROPOUTS_SHOWN_SECONDS);
}

void report_chain(json_t *status, const struct session *session, int chain,
                  const struct chain_nodes *nodes) {
    const struct globals *globals = session_globals(session);
    const bool alive = nodes && !chain_nodes_state(nodes).failed;
    json_t *object = json_array_get(json_object_get(status, "chains"), (size_t)chain);
    json_object_set_new(object, "inputs",
                        nodes ? peers_of(globals, nodes, PW_DIRECTION_INPUT) : json_array());
    json_object_set_new(object, "outputs",
                        nodes ? peers_of(globals, nodes, PW_DIRECTION_OUTPUT) : json_array());
    json_object_set_new(object, "lost_blocks",
                        json_integer(nodes ? chain_nodes_dropouts(nodes)->lost : 0));
    if (session->core && !session->out_of_files && !alive)
        status_add_problem(status,
                           "%s has no node in PipeWire. If that lasts, see the log for the cause.",
                           json_string_value(json_object_get(object, "name")));
    if (!alive)
        return;
    for (int side = 0; side < 2; side++) {
        if (node_config_needs_device(chain_nodes_config(nodes), side))
            check_device(status, globals, nodes, side);
    }
    check_slider(status, object, nodes);
    check_blocks(status, nodes);
}

bool report_troubles(struct core *core, const struct chain_nodes *nodes, unsigned *announced) {
    const unsigned troubles = troubles_of(nodes), fresh = troubles & ~*announced;
    const char *chain = name_of(nodes);
    if (fresh & TOO_HEAVY)
        log_line(LOG_WARNING, "chain %s is too heavy for this machine, and was silenced", chain);
    else if (fresh & (LOSING | STALLED))
        log_line(LOG_WARNING, "chain %s is losing blocks of audio", chain);
    if (troubles != *announced)
        core_status_changed(core);
    *announced = troubles;
    return troubles & LOSING;
}
