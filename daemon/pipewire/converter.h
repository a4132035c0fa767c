/* The converter of the stream that faces a device. It mixes between the chain's channels and
 * whatever ports it is asked for. */
#pragma once

#include <spa/param/audio/raw.h>

#include "daemon/pipewire/patch.h"
#include "daemon/pipewire/session.h"

enum { FORMAT_POD_SIZE = 1024 };

/* Starts zeroed but for its session. */
struct converter {
    struct session *session;
    struct positions asked; /* for its ports */
    uint64_t asked_at;
};

/* Asks for ports that suit the patch, and names their links once they are there. `node` and `rate`
 * are the stream's. */
void converter_want_links(struct converter *converter, uint32_t node, uint32_t rate,
                          const struct patch *patch);

/* Planar floats, at any rate. */
struct spa_audio_info_raw converter_format(const struct positions *positions);
