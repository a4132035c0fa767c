#include "daemon/core/outbox.h"

#include <stdlib.h>
#include <string.h>

void outbox_free(struct outbox *outbox) {
    free(outbox->messages);
    *outbox = (struct outbox){0};
}

static void drop_first(struct outbox *outbox, int count) {
    outbox->count -= count;
    memmove(outbox->messages, outbox->messages + count, outbox->count * sizeof *outbox->messages);
    outbox->compacted = outbox->count;
}

/* Messages with one key stand in for each other. */
static int key_of(const struct message *message) {
    if (message->kind == MESSAGE_PANIC)
        return 0;
    return message->kind == MESSAGE_FORGET ? 1 : 2 + message->control - CONTROL_TEMPO;
}

/* Keeps the last message of each key. A timed change gives up its frame, and is set when due. */
static void compact(struct outbox *outbox) {
    int keys = 1;
    for (int i = 0; i < outbox->count; i++)
        if (key_of(&outbox->messages[i]) >= keys)
            keys = key_of(&outbox->messages[i]) + 1;
    bool *seen = calloc(keys, sizeof *seen);
    if (!seen)
        abort();

    int kept = outbox->count;
    for (int i = outbox->count - 1; i >= 0; i--) {
        struct message message = outbox->messages[i];
        if (message.kind == MESSAGE_TIMED || seen[key_of(&message)])
            continue;
        seen[key_of(&message)] = true;
        if (message.kind == MESSAGE_DUE || message.kind == MESSAGE_LAST_DUE)
            message.kind = MESSAGE_SET;
        outbox->messages[--kept] = message;
    }
    free(seen);
    drop_first(outbox, kept);
}

void outbox_add(struct outbox *outbox, struct message message) {
    if (outbox->count >= 2 * outbox->compacted + RING_SIZE)
        compact(outbox);
    if (outbox->count == outbox->capacity) {
        outbox->capacity = outbox->capacity ? 2 * outbox->capacity : 64;
        outbox->messages = reallocarray(outbox->messages, outbox->capacity, sizeof message);
        if (!outbox->messages)
            abort(); /* as an arena does: the size is bounded */
    }
    outbox->messages[outbox->count++] = message;
}

void outbox_forget_controls(struct outbox *outbox) {
    bool panic = false;
    for (int i = 0; i < outbox->count; i++)
        panic |= outbox->messages[i].kind == MESSAGE_PANIC;
    outbox->count = outbox->compacted = 0;
    if (panic)
        outbox_add(outbox, (struct message){.kind = MESSAGE_PANIC});
}

bool outbox_send(struct outbox *outbox, struct ring *ring) {
    const int room = ring_room(ring);
    if (outbox->count > room && room == RING_SIZE)
        compact(outbox);
    const int count = outbox->count <= room ? outbox->count : room == RING_SIZE ? room : 0;
    if (count) {
        ring_write(ring, outbox->messages, count);
        drop_first(outbox, count);
    }
    return outbox->count == 0;
}
