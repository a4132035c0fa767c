#include "daemon/midi/batch.h"

#include <string.h>

/* For each channel, 128 keys, 128 controls and three more; then the system's status bytes. */
enum { KEYS = 0, CONTROLS = 128, OTHERS = 256, IN_CHANNEL = 259, SUBJECTS = 16 * IN_CHANNEL + 16 };
_Static_assert(SUBJECTS < MIDI_BATCH_SIZE * 2 / 3, "thinning must leave room, and be rare");

/* What an event tells the state of. */
static int subject_of(struct midi_event event) {
    const int kind = midi_event_kind(event), low = event.status & 0x0f;
    if (kind >= MIDI_SONG_POSITION)
        return 16 * IN_CHANNEL + low;
    if (kind >= MIDI_PROGRAM_CHANGE)
        return low * IN_CHANNEL + OTHERS + (kind - MIDI_PROGRAM_CHANGE) / 16;
    return low * IN_CHANNEL + (kind == MIDI_CONTROL_CHANGE ? CONTROLS : KEYS) +
           (event.number & 0x7f);
}

static void thin(struct midi_batch *batch) {
    bool seen[SUBJECTS] = {false};
    int first = batch->count;
    for (int i = batch->count - 1; i >= 0; i--) {
        bool *later = &seen[subject_of(batch->events[i])];
        if (!*later)
            batch->events[--first] = batch->events[i];
        *later = true;
    }
    batch->count -= first;
    memmove(batch->events, batch->events + first, (size_t)batch->count * sizeof *batch->events);
    batch->lost = true;
}

void midi_batch_add(struct midi_batch *batch, struct midi_event event) {
    if (batch->count == MIDI_BATCH_SIZE)
        thin(batch);
    batch->events[batch->count++] = event;
}

void midi_mailbox_init(struct midi_mailbox *mailbox) {
    atomic_init(&mailbox->filling, &mailbox->batches[!mailbox->read]);
}

struct midi_batch *midi_mailbox_open(struct midi_mailbox *mailbox) {
    return atomic_exchange(&mailbox->filling, NULL);
}

bool midi_mailbox_close(struct midi_mailbox *mailbox, struct midi_batch *batch) {
    const bool news = batch->count || batch->lost;
    atomic_store(&mailbox->filling, batch);
    return news;
}

const struct midi_batch *midi_mailbox_take(struct midi_mailbox *mailbox) {
    struct midi_batch *spent = &mailbox->batches[mailbox->read];
    struct midi_batch *filled = &mailbox->batches[!mailbox->read];
    midi_batch_clear(spent);
    if (atomic_compare_exchange_strong(&mailbox->filling, &filled, spent))
        mailbox->read = !mailbox->read;
    return &mailbox->batches[mailbox->read];
}
