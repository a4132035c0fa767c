#include "daemon/pipewire/mixer_ports.h"

#include <stdlib.h>

#include "daemon/pipewire/filter_port.h"

static void remove_mixer(const struct mixer_ports *ports, struct mixer *mixer) {
    for (int p = 0; p < mixer->positions.count && mixer->ports[p]; p++)
        filter_port_remove(mixer->ports[p]);
    session_barrier(ports->session);
    free(mixer);
}

bool mixer_ports_match(const struct mixer_ports *ports, const struct positions *device,
                       const struct channel_matrix *matrix) {
    const struct mixer *mixer = ports->mixer;
    return mixer && matrix ? mixer_matches(mixer, device, matrix) : !mixer && !matrix;
}

void mixer_ports_replace(struct mixer_ports *ports, const struct positions *device,
                         const struct channel_matrix *matrix) {
    struct mixer *old = ports->mixer;
    ports->mixer = NULL;
    session_barrier(ports->session);
    if (old)
        remove_mixer(ports, old);
    struct mixer *mixer = matrix ? mixer_new(ports->channels, device, matrix) : NULL;
    bool made = true;
    for (int p = 0; mixer && made && p < mixer->positions.count; p++)
        made = (mixer->ports[p] =
                    filter_port_add(ports->filter, ports->side, mixer->positions.names[p], true));
    if (made)
        ports->mixer = mixer;
    else
        remove_mixer(ports, mixer);
}

void mixer_ports_close(struct mixer_ports *ports) {
    free(ports->mixer);
}
