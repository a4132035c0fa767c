#include "daemon/pipewire/idle.h"

#include "daemon/pipewire/node_config.h"

static struct idle_chain *owner_of(struct spa_list *chains, uint32_t id) {
    struct idle_chain *chain;
    spa_list_for_each (chain, chains, link) {
        if (id == chain_nodes_id(chain->nodes, PW_DIRECTION_INPUT) ||
            id == chain_nodes_id(chain->nodes, PW_DIRECTION_OUTPUT) ||
            id == chain_nodes_tail_id(chain->nodes))
            return chain;
    }
    return NULL;
}

static bool is_busy(const struct chain_nodes *nodes) {
    const struct chain_nodes_state state = chain_nodes_state(nodes);
    const bool from_device =
        node_config_needs_device(chain_nodes_config(nodes), PW_DIRECTION_INPUT);
    const bool to_device = node_config_needs_device(chain_nodes_config(nodes), PW_DIRECTION_OUTPUT);
    if (from_device == to_device)
        return true; /* a filter that always runs, or that PipeWire runs only when it is patched */
    return state.holds_tail ||
           (to_device && state.running && !handle_status(chain_nodes_handle(nodes)).quiet);
}

/* Until then, the library may still tell PipeWire whether it is active. */
static bool is_settled(const struct globals *globals, const struct chain_nodes *nodes) {
    const struct global_node *own =
        globals_node(globals, chain_nodes_id(nodes, PW_DIRECTION_INPUT));
    return own && own->described && !chain_nodes_state(nodes).failed;
}

/* Returns whether it found another chain to be in use. */
static bool follow_link(struct spa_list *chains, const struct globals *globals,
                        const struct global_link *link) {
    struct idle_chain *ends[] = {owner_of(chains, link->nodes[0]),
                                 owner_of(chains, link->nodes[1])};
    bool found = false;
    for (int side = 0; side < 2 && ends[0] != ends[1]; side++) {
        struct idle_chain *near = ends[side];
        const struct idle_chain *far = ends[!side];
        if (!near || near->in_use)
            continue;
        if (globals_link_is_own(globals, link))
            near->in_use = far && far->in_use &&
                           chain_nodes_target(far->nodes, !side)->id == link->nodes[side];
        else
            near->in_use = true;
        found |= near->in_use;
    }
    return found;
}

void idle_follow_links(struct spa_list *chains, struct session *session) {
    const struct globals *globals = session_globals(session);
    struct idle_chain *chain;
    const struct global_link *link;
    spa_list_for_each (chain, chains, link)
        chain->in_use = is_busy(chain->nodes);
    for (bool found = true; found;) {
        found = false;
        spa_list_for_each (link, &globals->links, link)
            found |= follow_link(chains, globals, link);
    }
    spa_list_for_each (chain, chains, link) {
        const struct chain_nodes_state state = chain_nodes_state(chain->nodes);
        const bool awake = chain->in_use && !state.must_pause;
        if (awake != state.awake && is_settled(globals, chain->nodes) &&
            (!awake || session_take_turn(session)))
            chain_nodes_set_awake(chain->nodes, awake);
    }
}
