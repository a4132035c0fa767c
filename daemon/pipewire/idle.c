/* Puts to sleep the chains that nothing uses. PipeWire would run all that are linked to a device
 * whenever that runs. A sleeping chain keeps its links, and whatever is linked to it waits until it
 * has woken, so nothing is lost. */
#include "daemon/pipewire/node.h"

static struct node *owner_of(struct spa_list *nodes, uint32_t id) {
    struct node *node;
    spa_list_for_each (node, nodes, link) {
        if (id == node_id(node, PW_DIRECTION_INPUT) || id == node_id(node, PW_DIRECTION_OUTPUT) ||
            id == keeper_id(node))
            return node;
    }
    return NULL;
}

static bool is_busy(const struct node *node) {
    const bool from_device = node_needs_device(node, PW_DIRECTION_INPUT);
    const bool to_device = node_needs_device(node, PW_DIRECTION_OUTPUT);
    if (from_device == to_device)
        return true; /* a filter that always runs, or that PipeWire runs only when it is patched */
    return node->keeping || (to_device && node->running && !handle_status(node->handle).quiet);
}

/* Until then, the library may still tell PipeWire whether it is active. */
static bool is_settled(const struct node *node) {
    const struct global_node *own =
        globals_node(session_globals(node->session), node_id(node, PW_DIRECTION_INPUT));
    return own && own->described && !node->failed;
}

/* Returns whether it found another chain to be in use. */
static bool follow_link(struct spa_list *nodes, const struct globals *globals,
                        const struct global_link *link) {
    struct node *ends[] = {owner_of(nodes, link->nodes[0]), owner_of(nodes, link->nodes[1])};
    bool found = false;
    for (int side = 0; side < 2 && ends[0] != ends[1]; side++) {
        struct node *near = ends[side];
        const struct node *far = ends[!side];
        if (!near || near->in_use)
            continue;
        if (globals_link_is_own(globals, link))
            near->in_use = far && far->in_use && far->targets[!side].id == link->nodes[side];
        else
            near->in_use = true;
        found |= near->in_use;
    }
    return found;
}

void idle_follow_links(struct spa_list *nodes, struct session *session) {
    struct node *node;
    const struct global_link *link;
    spa_list_for_each (node, nodes, link)
        node->in_use = is_busy(node);
    for (bool found = true; found;) {
        found = false;
        spa_list_for_each (link, &session_globals(session)->links, link)
            found |= follow_link(nodes, session_globals(session), link);
    }
    spa_list_for_each (node, nodes, link) {
        const bool awake = node->in_use && !node->must_pause[0] && !node->must_pause[1];
        if (awake != node->awake && is_settled(node) && (!awake || session_take_turn(session)))
            node_set_awake(node, awake);
    }
}
