/* Events on their way between a port and midi.h, and from one thread to another. Safe on the audio
 * thread. */
#pragma once

#include <stdatomic.h>

#include "daemon/midi/event.h"

enum { MIDI_BATCH_SIZE = 8192 };

/* Starts zeroed. */
struct midi_batch {
    int count;
    bool lost; /* more came than it holds */
    struct midi_event events[MIDI_BATCH_SIZE];
};

/* A full batch makes room: of each control, key and so on, it keeps only the last event. */
void midi_batch_add(struct midi_batch *batch, struct midi_event event);

static inline void midi_batch_clear(struct midi_batch *batch) {
    batch->count = 0;
    batch->lost = false;
}

/* One writer fills a batch while one reader has the other. Neither waits. */
struct midi_mailbox {
    struct midi_batch batches[2];
    _Atomic(struct midi_batch *) filling; /* NULL while the writer has it */
    int read;                             /* the reader's index */
};

void midi_mailbox_init(struct midi_mailbox *mailbox); /* a zeroed one */

/* Writer. Closing returns whether the batch has anything for the reader. */
struct midi_batch *midi_mailbox_open(struct midi_mailbox *mailbox);
bool midi_mailbox_close(struct midi_mailbox *mailbox, struct midi_batch *batch);

/* Reader. All that was written since the last call, valid until the next. It is empty if the writer
 * is at work. */
const struct midi_batch *midi_mailbox_take(struct midi_mailbox *mailbox);
