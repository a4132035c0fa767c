/* Links a chain to its devices. The session manager is not asked to: it would replace a named
 * device that is missing, play one chain into another, and record the speakers for want of a
 * microphone. */
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/library.h"
#include "daemon/pipewire/node.h"

static const struct global_node *choose(const struct node *node, enum pw_direction side) {
    const struct globals *globals = session_globals(node->session);
    if (node_device(node, side))
        return globals_node_named(globals, node_device(node, side));
    return node_needs_device(node, side)
               ? devices_choose(globals, side, globals_node(globals, node_id(node, side)))
               : NULL;
}

bool targets_are_current(const struct node *node) {
    for (int side = 0; side < 2; side++) {
        const struct global_node *device = choose(node, side);
        if ((device ? device->serial : 0) != node->targets[side].serial)
            return false;
    }
    return true;
}

void targets_choose(struct node *node) {
    for (int side = 0; side < 2; side++) {
        const struct global_node *device = choose(node, side);
        node->targets[side] = (struct link_target){.id = device ? device->id : SPA_ID_INVALID,
                                                   .serial = device ? device->serial : 0};
    }
}

bool targets_are_ready(const struct node *node) {
    for (int side = 0; side < 2; side++) {
        const struct link_health *links = &node->targets[side].links;
        if (node_needs_device(node, side) && (!links->count || links->ready < links->count))
            return false;
    }
    return true;
}

/* One side of a chain, and how its channels meet the device's ports. */
struct patch {
    struct node *node;
    enum pw_direction side;
    struct port_list device;
    struct positions chain;
    struct channel_matrix matrix;
};

/* Only a filter between two devices has to keep them awake. */
static void want_link(const struct patch *patch, uint32_t own, int device_port) {
    struct node *node = patch->node;
    const uint32_t far = patch->device.ids[device_port];
    const bool output = patch->side == PW_DIRECTION_OUTPUT;
    links_want(&node->session->links, output ? own : far, output ? far : own,
               !(node->config.input && node->config.output), &node->targets[patch->side].links);
}

static void link_filter(const struct patch *patch) {
    const struct channel_matrix *matrix = &patch->matrix;
    const struct positions *device = &patch->device.positions;
    filter_mix(patch->node, patch->side, device, matrix->plain ? NULL : matrix);
    FOR_EACH (p, matrix->used, matrix->used_count) {
        for (int c = 0; c < patch->chain.count; c++) {
            if (matrix->plain ? matrix->gains[*p][c] == 0 : c > 0)
                continue;
            const struct global_port *own = filter_port(
                patch->node, patch->side, matrix->plain ? patch->chain.names[c] : device->names[*p],
                !matrix->plain);
            if (own)
                want_link(patch, own->id, *p);
        }
    }
}

/* Whether the back's ports are laid out like this yet. */
static bool has_ports(const struct patch *patch, const struct positions *positions,
                      struct port_list *own) {
    struct node *node = patch->node;
    globals_list_ports(session_globals(node->session), node_id(node, patch->side), patch->side,
                       own);
    const bool right = positions_equal(&own->positions, positions);
    if (own->whole && patch->device.whole && !right)
        pair_ask_for_ports(node, positions);
    return right;
}

static void link_plainly(const struct patch *patch) {
    struct port_list own;
    if (!has_ports(patch, &patch->chain, &own))
        return;
    FOR_EACH (p, patch->matrix.used, patch->matrix.used_count) {
        for (int c = 0; c < patch->chain.count; c++) {
            if (patch->matrix.gains[*p][c] != 0)
                want_link(patch, own.ids[c], *p);
        }
    }
}

/* A converter takes the mean between one channel and several that have no position. */
static void link_through_converter(const struct patch *patch, bool every_port) {
    const struct channel_matrix *matrix = &patch->matrix;
    const int count = every_port ? patch->device.positions.count : matrix->used_count;
    struct positions positions = {0};
    struct port_list own;
    for (int i = 0; i < count; i++) {
        const char *position = patch->device.positions.names[every_port ? i : matrix->used[i]];
        const bool mono =
            patch->device.positions.count == 1 && positions_find(&patch->chain, position) < 0;
        positions_add(&positions, !matrix->by_position ? "UNK" : mono ? "MONO" : position);
    }
    if (!has_ports(patch, &positions, &own))
        return;
    for (int i = 0; i < count; i++)
        want_link(patch, own.ids[i], every_port ? i : matrix->used[i]);
}

static void link_side(struct node *node, enum pw_direction side) {
    const bool output = side == PW_DIRECTION_OUTPUT;
    struct link_target *target = &node->targets[side];
    struct patch patch = {node, side, .chain = positions_of_chain(&node->config.plan)};
    globals_list_ports(session_globals(node->session), target->id, SPA_DIRECTION_REVERSE(side),
                       &patch.device);
    const struct channel_request request = {
        .chain = &patch.chain,
        .device = &patch.device.positions,
        .output = output,
        .picks = output ? node->config.output_channels : node->config.input_channels,
        .mono_as_centre = library_is_before("0.3.66"), /* as its converter does */
    };
    const char *lacks = channels_match(&request, &patch.matrix);
    snprintf(target->lacks, sizeof target->lacks, "%s", lacks && patch.device.whole ? lacks : "");
    FOR_EACH (p, patch.matrix.used, patch.matrix.used_count)
        target->ports |= UINT64_C(1) << *p;

    /* A default device gets what any program's stream would, with the user's choice of upmix. */
    const bool as_a_program = !node_device(node, side) && patch.matrix.by_position;
    if (node->filter)
        link_filter(&patch);
    else if (as_a_program || !patch.matrix.plain)
        link_through_converter(&patch, as_a_program);
    else if (patch.matrix.used_count)
        link_plainly(&patch);
}

void targets_want_links(struct node *node) {
    for (int side = 0; side < 2 && !node->failed; side++) {
        struct link_target *target = &node->targets[side];
        const struct global_node *device = globals_node(session_globals(node->session), target->id);
        target->links = (struct link_health){0};
        target->ports = 0;
        if (device && device->serial == target->serial)
            link_side(node, side);
        else if (node->filter)
            filter_mix(node, side, NULL, NULL);
        if (!node->running || target->links.ready == target->links.count)
            target->unready_since = 0;
        else if (!target->unready_since)
            target->unready_since = clock_now();
    }
    dropouts_watch(&node->dropouts, targets_are_ready(node));
}
