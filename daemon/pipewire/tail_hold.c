#include "daemon/pipewire/tail_hold.h"

#include <stdlib.h>

#include "daemon/pipewire/node_config.h"
#include "dsp/unit.h"

enum { QUIET_TICKS = 2 };

struct tail_hold {
    struct session *session;
    struct pw_filter *filter;
    bool holding;
    int quiet_ticks;
    void (*changed)(void *user);
    void *user;
};

bool tail_hold_is_needed(const struct chain_config *chain) {
    bool rings = false; /* it has an effect whose tail is worth hearing out */
    FOR_EACH (unit, chain->plan.units, chain->plan.unit_count)
        rings |= unit->type->role == UNIT_EFFECT && !unit->type->short_tail;
    return rings && (chain->node == NODE_SINK ||
                     (chain->node == NODE_FILTER && chain->output && !chain->input));
}

static bool connect_filter(struct tail_hold *hold, const struct chain_config *config) {
    struct pw_properties *properties = node_config_properties(config, ".tail");
    pw_properties_set(properties, PW_KEY_NODE_DESCRIPTION, "sweepd tail keeper");
    pw_properties_set(properties, PW_KEY_NODE_WANT_DRIVER, "true");
    hold->filter = pw_filter_new(hold->session->core, "sweepd", properties);
    if (!hold->filter)
        return false;
    pw_filter_add_port(hold->filter, PW_DIRECTION_INPUT, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 1,
                       pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio",
                                         PW_KEY_PORT_NAME, "listen", NULL),
                       NULL, 0);
    return pw_filter_connect(hold->filter, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) >= 0;
}

struct tail_hold *tail_hold_new(struct session *session, const struct chain_config *config,
                                void (*changed)(void *user), void *user) {
    struct tail_hold *hold = malloc(sizeof *hold);
    if (!hold)
        return NULL;
    *hold = (struct tail_hold){.session = session, .changed = changed, .user = user};
    if (connect_filter(hold, config))
        return hold;
    tail_hold_free(hold);
    return NULL;
}

void tail_hold_free(struct tail_hold *hold) {
    if (hold && hold->filter)
        pw_filter_destroy(hold->filter);
    free(hold);
}

uint32_t tail_hold_node_id(const struct tail_hold *hold) {
    return hold ? pw_filter_get_node_id(hold->filter) : SPA_ID_INVALID;
}

bool tail_hold_is_holding(const struct tail_hold *hold) {
    return hold && hold->holding;
}

static void set_holding(struct tail_hold *hold, bool holding) {
    if (holding != hold->holding) {
        hold->holding = holding;
        hold->changed(hold->user);
    }
}

void tail_hold_start(struct tail_hold *hold) {
    hold->quiet_ticks = 0;
    set_holding(hold, true);
}

void tail_hold_tick(struct tail_hold *hold, bool quiet) {
    if (!quiet)
        tail_hold_start(hold);
    else if (hold->holding && ++hold->quiet_ticks >= QUIET_TICKS)
        set_holding(hold, false);
}

void tail_hold_want_link(const struct tail_hold *hold, uint32_t node) {
    const struct globals *globals = session_globals(hold->session);
    const struct global_port *to =
        hold->holding ? globals_port_named(globals, tail_hold_node_id(hold), "listen") : NULL;
    struct port_list from;
    if (!to)
        return;
    globals_list_ports(globals, node, PW_DIRECTION_OUTPUT, &from);
    if (from.positions.count)
        links_want(&hold->session->links, from.ids[0], to->id, false, NULL);
}
