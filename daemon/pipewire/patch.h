/* One side of a chain, and how its channels meet a device's ports. */
#pragma once

#include "daemon/pipewire/links.h"

struct patch {
    enum pw_direction side;
    struct port_list device;
    struct positions chain;
    struct channel_matrix matrix;
    bool as_a_program; /* the device gets what any program's stream would give it */

    struct links *links;
    bool passive;
    struct link_health *health;
};

/* Between the port whose id is `own`, and the device's port of that index. */
static inline void patch_want_link(const struct patch *patch, uint32_t own, int device_port) {
    const uint32_t far = patch->device.ids[device_port];
    const bool output = patch->side == PW_DIRECTION_OUTPUT;
    links_want(patch->links, output ? own : far, output ? far : own, patch->passive, patch->health);
}
