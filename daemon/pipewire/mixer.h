/* Mixes between a filter's channels and further ports that are laid out as a device's are. A filter
 * has no converter to do that, and a link has no gain. */
#pragma once

#include "daemon/pipewire/channels.h"

enum { MIXER_FRAMES = 8192 }; /* the most in one call */

struct mixer {
    int channels;
    struct positions positions;                   /* of its ports */
    float gains[MAX_POSITIONS][DSP_MAX_CHANNELS]; /* by port, then channel */
    void *ports[MAX_POSITIONS];                   /* its owner's */
    float scratch[][MIXER_FRAMES];                /* for each channel */
};

/* With a port for each that the matrix uses. NULL when memory runs out; else for free(). */
MUST_USE struct mixer *mixer_new(int channels, const struct positions *device,
                                 const struct channel_matrix *matrix);
bool mixer_matches(const struct mixer *mixer, const struct positions *device,
                   const struct channel_matrix *matrix);

/* Audio thread. Any buffer may be NULL. This points each channel at the sum of what it pointed at
 * and its share of the ports. */
void mixer_gather(struct mixer *mixer, float *const *ports, const float **channels, int frames);

/* Audio thread. No channel may be NULL. */
void mixer_scatter(const struct mixer *mixer, float *const *channels, float *const *ports,
                   int frames);
