/* Starts a filter that is past its threshold of oscillation, as noise would start the circuit:
 *
 *     struct block room;
 *     block = seed_input(seeder, block, (struct singer){onset, context}, &room);
 *     run the filter on `block`
 *     seed_listen(seeder, block);
 *
 * Only a channel whose input and output are both silent gets a seed. */
#pragma once

#include "dsp/kernel/lanes.h"

/* Part of the filter's state. */
struct seeder {
    int clock;             /* frames since it last looked */
    uint32_t heard, going; /* channels that have had a sound since then, and that have a seed */
    struct seed {
        float turns, step, height;
    } seeds[DSP_MAX_CHANNELS];
};

/* A filter at one frame of one channel. */
struct onset {
    bool sings; /* a small signal would grow; the rest counts only if so */
    float hz, input_gain;
};

struct singer {
    struct onset (*onset)(const void *context, struct cursor at, int lane);
    const void *context;
};

#define seed_input ISA_NAME(seed_input)
#define seed_listen ISA_NAME(seed_listen)

/* Returns `block`, or a copy in `room` whose input has the seeds, and is in the output's buffers.
 */
const struct block *seed_input(struct seeder *seeder, const struct block *block,
                               struct singer singer, struct block *room);
void seed_listen(struct seeder *seeder, const struct block *block);
