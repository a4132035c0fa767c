/* How a chain's channels meet a device's ports. Nothing here knows of PipeWire's objects. */
#pragma once

#include <stdbool.h>

#include "config/plan.h"
#include "dsp/bounds.h"

enum { MAX_POSITIONS = 64, POSITION_SIZE = 16 };

/* Of some channels or ports, in their order, such as FL and FR. Starts zeroed. */
struct positions {
    int count;
    char names[MAX_POSITIONS][POSITION_SIZE];
};

/* A position that is unknown, or there already, becomes AUX and the channel's number, or the
 * next that is free. */
void positions_add(struct positions *positions, const char *position);
int positions_find(const struct positions *positions, const char *position); /* or -1 */
bool positions_equal(const struct positions *a, const struct positions *b);
struct positions positions_of_chain(const struct chain_plan *chain);

struct channel_matrix {
    float gains[MAX_POSITIONS][DSP_MAX_CHANNELS]; /* by device port, then chain channel */
    int used[MAX_POSITIONS], used_count;          /* the ports that have a gain */
    bool by_position;                             /* else they were picked, or paired in order */
    bool plain; /* every gain is 0 or 1, so links alone can do it */
};

struct channel_request {
    const struct positions *chain, *device;
    bool output;          /* the sound goes to the device */
    struct strings picks; /* as `input_channels` and `output_channels` give them, or none */
    bool mono_as_centre;  /* mix into MONO as into FC, and not by the mean */
};

/* Returns a pick that the device lacks, and then no port is used; else NULL. */
const char *channels_match(const struct channel_request *request, struct channel_matrix *matrix);
