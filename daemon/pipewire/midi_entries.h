/* Events as the entries of a MIDI port's buffer. For the audio thread. */
#pragma once

#include <spa/buffer/buffer.h>
#include <spa/node/io.h>

#include "daemon/midi/batch.h"

/* Starts zeroed. */
struct midi_intake {
    bool clock;      /* clock bytes are kept */
    uint64_t latest; /* the last event's time */
};

/* Adds a buffer's events to `batch`. Their times never go back, and are not after `now`. */
void midi_entries_read(struct midi_intake *intake, const struct spa_data *data,
                       const struct spa_io_clock *clock, uint64_t now, struct midi_batch *batch);

/* Fills a buffer, and returns how many of the events went in. */
int midi_entries_write(const struct spa_data *data, const struct midi_event *events, int count);
