/* What a chain's config says of its nodes and its devices. */
#pragma once

#include <pipewire/pipewire.h>

#include "config/plan.h"

/* Without the units. Its texts are in `arena`. */
struct chain_config node_config_copy(struct arena *arena, const struct chain_config *chain);

/* Of two chains with as many channels: whether they have the same kind of node and the same ports.
 */
bool node_config_same_nodes(const struct chain_config *a, const struct chain_config *b);
bool node_config_same_devices(const struct chain_config *a, const struct chain_config *b);

/* For the node that users pick, with no suffix, or a helper of it. Never NULL. */
struct pw_properties *node_config_properties(const struct chain_config *config, const char *suffix);

/* Properties that take the user's own off a node again. Never NULL. */
struct pw_properties *node_config_removals(const struct chain_config *config);

/* The name of the device that the config gives that side, or NULL. */
static inline const char *node_config_device(const struct chain_config *config,
                                             enum pw_direction side) {
    return side == PW_DIRECTION_INPUT ? config->input : config->output;
}

/* Whether that side is linked to a device by sweepd, and not by its users. */
static inline bool node_config_needs_device(const struct chain_config *config,
                                            enum pw_direction side) {
    return node_config_device(config, side) ||
           config->node == (side == PW_DIRECTION_INPUT ? NODE_SOURCE : NODE_SINK);
}
