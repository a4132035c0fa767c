#include "daemon/audio/report.h"

#include <string.h>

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
    else if (!priority)
        status_add_problem(
            status,
            "The audio thread has no realtime priority, so a busy machine can cause "
            "dropouts. Set LimitRTPRIO=95 in the unit, join the pipewire group, or "
            "install rtkit. A kernel with realtime group scheduling may refuse it all the same.");
}

/* The names of the nodes on the far side of a node's links, each once. */
static json_t *peers_of(const struct node *node, uint32_t id, bool inputs) {
    const struct map *map = &node->session->map;
    const uint32_t keeper = node->keeper ? pw_filter_get_node_id(node->keeper) : SPA_ID_INVALID;
    json_t *names = json_array();
    FOR_ITEMS_OF (map, link, ITEM_LINK) {
        if ((inputs ? link->input_node : link->node) != id || link->input_node == keeper)
            continue;
        const struct item *peer = map_find(map, inputs ? link->node : link->input_node);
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

static void check_device(json_t *status, const struct node *node, const char *side,
                         const char *device, const json_t *peers, bool needs_one) {
    const char *chain = node->config.plan.name;
    if (device && map_find_node(&node->session->map, device) == SPA_ID_INVALID)
        status_add_problem(status,
                           "%s is waiting for its %s \"%s\". Plug it in, or find its name with "
                           "`pw-cli ls Node`.",
                           chain, side, device);
    else if ((device || needs_one) && json_array_size(peers) == 0)
        status_add_problem(
            status, "%s has no %s device. Check that there is one, and that WirePlumber runs.",
            chain, side);
}

void report_chain(json_t *status, int chain, const struct node *node) {
    json_t *object = json_array_get(json_object_get(status, "chains"), (size_t)chain);
    json_t *inputs = node ? peers_of(node, node_input_id(node), true) : json_array();
    json_t *outputs = node ? peers_of(node, node_output_id(node), false) : json_array();
    if (node) {
        const struct chain_config *config = &node->config;
        check_device(status, node, "input", config->input, inputs, config->node == NODE_SOURCE);
        check_device(status, node, "output", config->output, outputs, config->node == NODE_SINK);
    }
    json_object_set_new(object, "inputs", inputs);
    json_object_set_new(object, "outputs", outputs);
}
