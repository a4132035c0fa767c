/* A port of a chain's filter: one of the chain's own, or with `mixed` one of its mixer's. */
#pragma once

#include <spa/node/io.h>
#include <spa/param/latency-utils.h>

#include "daemon/pipewire/globals.h"

/* The port's data, which is what the library's calls and events name it by. */
struct filter_port {
    struct spa_latency_info latency; /* of what it is linked to */
    struct spa_io_buffers *io;
};

/* May be NULL. It lasts as long as the filter, unless it is removed. */
struct filter_port *filter_port_add(struct pw_filter *filter, enum pw_direction side,
                                    const char *position, bool mixed);
void filter_port_remove(struct filter_port *port);

/* As PipeWire has announced it, or NULL. */
const struct global_port *filter_port_find(const struct globals *globals, uint32_t node,
                                           enum pw_direction side, const char *position,
                                           bool mixed);
