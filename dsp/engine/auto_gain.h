/* The gain behind an effect that has `auto_gain`. It comes from the settings, never the signal. */
#pragma once

#include "dsp/engine/workspace.h"
#include "dsp/loudness/loudness.h"

struct gain_track {
    /* The last three values of each, oldest first: the knots of a spline. */
    float db[3]; /* what the controls add to the level */
    float drive[3], drive_slope[3];

    float asked_db;   /* the newest, before any hold */
    float rose, fell; /* by how much that did so lately */
};

/* Plain bytes with no pointers: it starts zeroed, is zeroed to forget, and is copied for a switch.
 */
struct auto_gain {
    bool bound;     /* the indices are known */
    uint8_t toggle; /* these index the type's parameters */
    uint8_t settings[LOUDNESS_NAMES];
    uint8_t setting_count;

    bool running;
    bool apart;   /* each channel has its own track; otherwise the first stands for all */
    int position; /* frames since the last knot */
    float last_settings[LOUDNESS_SETTINGS];
    struct level_change last_change; /* what those came to */
    struct gain_track tracks[];      /* one for each channel */
};

static inline size_t auto_gain_bytes(const struct unit_type *type, int channels) {
    return type->loudness ? sizeof(struct auto_gain) + sizeof(struct gain_track) * (size_t)channels
                          : 0;
}

void auto_gain_apply(struct auto_gain *gain, const struct unit_type *type,
                     const struct block *block, const struct passes *passes);

/* Audio thread. Scales the output that the kernel of `type`, which has a loudness, just wrote. */
static inline void auto_gain_run(struct auto_gain *gain, const struct unit_type *type,
                                 const struct block *block, const struct passes *passes) {
    const struct param_buffer *toggle = &block->params[gain->toggle];
    if (!gain->bound || gain->running || toggle->mask || toggle->value != 0)
        auto_gain_apply(gain, type, block, passes);
}
