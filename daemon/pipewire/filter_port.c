#include "daemon/pipewire/filter_port.h"

enum { NAME_SIZE = 48 };

static const char *name_port(char name[NAME_SIZE], enum pw_direction side, const char *position,
                             bool mixed) {
    snprintf(name, NAME_SIZE, "%s%s_%s", side == PW_DIRECTION_INPUT ? "input" : "output",
             mixed ? "_device" : "", position);
    return name;
}

const struct global_port *filter_port_find(const struct globals *globals, uint32_t node,
                                           enum pw_direction side, const char *position,
                                           bool mixed) {
    char name[NAME_SIZE];
    return globals_port_named(globals, node, name_port(name, side, position, mixed));
}

struct filter_port *filter_port_add(struct pw_filter *filter, enum pw_direction side,
                                    const char *position, bool mixed) {
    char name[NAME_SIZE];
    struct filter_port *port = pw_filter_add_port(
        filter, side, PW_FILTER_PORT_FLAG_MAP_BUFFERS, sizeof *port,
        pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio", PW_KEY_PORT_NAME,
                          name_port(name, side, position, mixed), PW_KEY_AUDIO_CHANNEL, position,
                          NULL),
        NULL, 0);
    if (port)
        port->latency = SPA_LATENCY_INFO(SPA_DIRECTION_REVERSE(side));
    return port;
}

void filter_port_remove(struct filter_port *port) {
    port->io = NULL; /* it goes before the buffers do */
    pw_filter_remove_port(port);
}
