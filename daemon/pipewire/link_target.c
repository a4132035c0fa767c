#include "daemon/pipewire/link_target.h"

#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/library.h"
#include "daemon/pipewire/node_config.h"

#define LINK_PATIENCE (2 * SECOND)

static const struct global_node *choose(const struct link_target *target) {
    const struct globals *globals = session_globals(target->session);
    const char *name = node_config_device(target->config, target->side);
    if (name)
        return globals_node_named(globals, name);
    if (!node_config_needs_device(target->config, target->side))
        return NULL;
    const uint32_t own = target->io->methods->node_id(target->io, target->side);
    return devices_choose(globals, target->side, globals_node(globals, own));
}

void link_target_choose(struct link_target *target) {
    const struct global_node *device = choose(target);
    *target = (struct link_target){target->session,
                                   target->config,
                                   target->io,
                                   target->side,
                                   .id = device ? device->id : SPA_ID_INVALID,
                                   .serial = device ? device->serial : 0};
}

bool link_target_is_current(const struct link_target *target) {
    const struct global_node *device = choose(target);
    return (device ? device->serial : 0) == target->serial;
}

static void link_device(struct link_target *target) {
    const struct chain_config *config = target->config;
    const enum pw_direction side = target->side;
    const bool output = side == PW_DIRECTION_OUTPUT;
    struct patch patch = {
        .side = side,
        .chain = positions_of_chain(&config->plan),
        .links = &target->session->links,
        /* Only a filter between two devices has to keep them awake. */
        .passive = !(config->input && config->output),
        .health = &target->links,
    };
    globals_list_ports(session_globals(target->session), target->id, SPA_DIRECTION_REVERSE(side),
                       &patch.device);
    const struct channel_request request = {
        .chain = &patch.chain,
        .device = &patch.device.positions,
        .output = output,
        .picks = output ? config->output_channels : config->input_channels,
        .mono_as_centre = library_is_before("0.3.66"), /* as its converter does */
    };
    const char *lacks = channels_match(&request, &patch.matrix);
    snprintf(target->lacks, sizeof target->lacks, "%s", lacks && patch.device.whole ? lacks : "");
    FOR_EACH (p, patch.matrix.used, patch.matrix.used_count)
        target->ports |= UINT64_C(1) << *p;

    /* A default device gets what any program's stream would, with the user's choice of upmix. */
    patch.as_a_program = !node_config_device(config, side) && patch.matrix.by_position;
    target->io->methods->want_links(target->io, side, &patch);
}

void link_target_want_links(struct link_target *target, bool running) {
    const struct global_node *device = globals_node(session_globals(target->session), target->id);
    target->links = (struct link_health){0};
    target->ports = 0;
    if (device && device->serial == target->serial)
        link_device(target);
    else
        target->io->methods->want_links(target->io, target->side, NULL);
    if (!running || target->links.ready == target->links.count)
        target->unready_since = 0;
    else if (!target->unready_since)
        target->unready_since = clock_now();
}

bool link_target_is_ready(const struct link_target *target) {
    return !node_config_needs_device(target->config, target->side) ||
           (target->links.count && target->links.ready >= target->links.count);
}

bool link_target_is_stuck(const struct link_target *target) {
    return target->unready_since && clock_now() - target->unready_since > LINK_PATIENCE;
}
