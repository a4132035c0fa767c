#include "daemon/pipewire/mixer.h"

#include <stdlib.h>
#include <string.h>

struct mixer *mixer_new(int channels, const struct positions *device,
                        const struct channel_matrix *matrix) {
    const size_t size = sizeof(struct mixer) + sizeof(float) * MIXER_FRAMES * channels;
    struct mixer *mixer = malloc(size);
    if (!mixer)
        return NULL;
    explicit_bzero(mixer, size); /* calloc would leave the page faults to the audio thread */
    mixer->channels = channels;
    for (int i = 0; i < matrix->used_count; i++) {
        positions_add(&mixer->positions, device->names[matrix->used[i]]);
        memcpy(mixer->gains[i], matrix->gains[matrix->used[i]], sizeof mixer->gains[i]);
    }
    return mixer;
}

bool mixer_matches(const struct mixer *mixer, const struct positions *device,
                   const struct channel_matrix *matrix) {
    bool same = mixer->positions.count == matrix->used_count;
    for (int i = 0; same && i < matrix->used_count; i++) {
        same = strcmp(mixer->positions.names[i], device->names[matrix->used[i]]) == 0;
        for (int c = 0; c < mixer->channels; c++)
            same &= mixer->gains[i][c] == matrix->gains[matrix->used[i]][c];
    }
    return same;
}

static void add(float *restrict to, const float *restrict from, float gain, int frames) {
    for (int i = 0; from && gain != 0 && i < frames; i++)
        to[i] += gain * from[i];
}

void mixer_gather(struct mixer *mixer, float *const *ports, const float **channels, int frames) {
    for (int c = 0; c < mixer->channels; c++) {
        memset(mixer->scratch[c], 0, sizeof(float) * frames);
        add(mixer->scratch[c], channels[c], 1, frames);
        for (int p = 0; p < mixer->positions.count; p++)
            add(mixer->scratch[c], ports[p], mixer->gains[p][c], frames);
        channels[c] = mixer->scratch[c];
    }
}

void mixer_scatter(const struct mixer *mixer, float *const *channels, float *const *ports,
                   int frames) {
    for (int p = 0; p < mixer->positions.count; p++) {
        if (!ports[p])
            continue;
        memset(ports[p], 0, sizeof(float) * frames);
        for (int c = 0; c < mixer->channels; c++)
            add(ports[p], channels[c], mixer->gains[p][c], frames);
    }
}
