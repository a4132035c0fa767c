/* The further ports on one side of a filter, one for each that a matrix uses of a device, and the
 * mixer between those and the chain. With a NULL matrix there are none. */
#pragma once

#include "daemon/pipewire/mixer.h"
#include "daemon/pipewire/session.h"

/* Starts with no mixer. */
struct mixer_ports {
    struct session *session;
    struct pw_filter *filter;
    enum pw_direction side;
    int channels;
    _Atomic(struct mixer *)
        mixer; /* or NULL; the audio thread reads it. Its ports are filter_ports */
};

bool mixer_ports_match(const struct mixer_ports *ports, const struct positions *device,
                       const struct channel_matrix *matrix);

/* Only while the filter is stopped: the library walks its list of ports on the audio thread. */
void mixer_ports_replace(struct mixer_ports *ports, const struct positions *device,
                         const struct channel_matrix *matrix);

/* Once the filter has gone, and the audio thread has left it. */
void mixer_ports_close(struct mixer_ports *ports);
