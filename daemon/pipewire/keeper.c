/* Lets tails ring out. A chain's links to its device are passive, so that the device can suspend;
 * but then PipeWire stops the chain the moment that its last player does. The keeper is a node that
 * listens to the chain and does nothing. It is linked until the chain has fallen silent. */
#include "daemon/pipewire/node.h"

enum { QUIET_TICKS = 2 };

static bool is_needed(const struct node *node) {
    const struct chain_config *config = &node->config;
    return node->rings && node->awake &&
           (config->node == NODE_SINK ||
            (config->node == NODE_FILTER && config->output && !config->input));
}

void keeper_follow_node(struct node *node) {
    if (!is_needed(node))
        keeper_close(node);
    if (node->keeper || !is_needed(node))
        return;
    struct pw_properties *properties = node_properties(node, ".tail");
    pw_properties_set(properties, PW_KEY_NODE_DESCRIPTION, "sweepd tail keeper");
    pw_properties_set(properties, PW_KEY_NODE_WANT_DRIVER, "true");
    node->keeper = pw_filter_new(node->session->core, "sweepd", properties);
    if (!node->keeper)
        return;
    pw_filter_add_port(node->keeper, PW_DIRECTION_INPUT, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 1,
                       pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio",
                                         PW_KEY_PORT_NAME, "listen", NULL),
                       NULL, 0);
    if (pw_filter_connect(node->keeper, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) < 0)
        keeper_close(node);
}

void keeper_close(struct node *node) {
    if (node->keeper)
        pw_filter_destroy(node->keeper);
    node->keeper = NULL;
    node->keeping = false;
}

uint32_t keeper_id(const struct node *node) {
    return node->keeper ? pw_filter_get_node_id(node->keeper) : SPA_ID_INVALID;
}

void keeper_want_link(const struct node *node) {
    const struct globals *globals = session_globals(node->session);
    const struct global_port *to =
        node->keeping ? globals_port_named(globals, keeper_id(node), "listen") : NULL;
    struct port_list from;
    if (!to)
        return;
    globals_list_ports(globals, node_id(node, PW_DIRECTION_INPUT), PW_DIRECTION_OUTPUT, &from);
    if (from.positions.count)
        links_want(&node->session->links, from.ids[0], to->id, false, NULL);
}

static void set_keeping(struct node *node, bool keeping) {
    if (node->keeper && keeping != node->keeping) {
        node->keeping = keeping;
        timer_by(node->news, clock_now());
    }
}

void keeper_wake(struct node *node) {
    node->quiet_ticks = 0;
    set_keeping(node, true);
}

void keeper_tick(struct node *node) {
    if (!handle_status(node->handle).quiet)
        keeper_wake(node);
    else if (node->keeping && ++node->quiet_ticks >= QUIET_TICKS)
        set_keeping(node, false);
}
