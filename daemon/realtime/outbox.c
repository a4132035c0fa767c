#include "daemon/realtime/outbox.h"

#include <stdlib.h>
#include <string.h>

void outbox_free(struct outbox *outbox) {
    free(outbox->events);
    *outbox = (struct outbox){0};
}

static void drop_first(struct outbox *outbox, int count) {
    outbox->count -= count;
    memmove(outbox->events, outbox->events + count, outbox->count * sizeof *outbox->events);
    outbox->compacted = outbox->count;
}

enum {
    KEY_PANIC,
    KEY_BEAT,
    KEY_BEAT_JUMP,
    KEY_VOICES,
    KEY_FORGET = KEY_VOICES + VOICES,
    KEY_PARAMS
};

/* Events with one key stand in for each other. */
static int key_of(const struct event *event) {
    switch (event->kind) {
    case EVENT_PANIC:
        return KEY_PANIC;
    case EVENT_BEAT:
        return KEY_BEAT;
    case EVENT_BEAT_JUMP:
        return KEY_BEAT_JUMP;
    case EVENT_VOICE:
        return KEY_VOICES + event->param;
    case EVENT_FORGET:
        return KEY_FORGET;
    default:
        return KEY_PARAMS + event->param - BEAT_INDEX;
    }
}

/* Keeps the last event of each key. A timed change gives up its frame, and is set when due. */
static void compact(struct outbox *outbox) {
    int keys = 1;
    for (int i = 0; i < outbox->count; i++)
        if (key_of(&outbox->events[i]) >= keys)
            keys = key_of(&outbox->events[i]) + 1;
    bool *seen = calloc(keys, sizeof *seen);
    if (!seen)
        abort();

    int kept = outbox->count;
    for (int i = outbox->count - 1; i >= 0; i--) {
        struct event event = outbox->events[i];
        if (event.kind == EVENT_TIMED || seen[key_of(&event)])
            continue;
        seen[key_of(&event)] = true;
        if (event.kind == EVENT_DUE || event.kind == EVENT_LAST_DUE)
            event.kind = EVENT_SET;
        outbox->events[--kept] = event;
    }
    free(seen);
    drop_first(outbox, kept);
}

void outbox_add(struct outbox *outbox, struct event event) {
    if (outbox->count >= 2 * outbox->compacted + RING_SIZE)
        compact(outbox);
    if (outbox->count == outbox->capacity) {
        outbox->capacity = outbox->capacity ? 2 * outbox->capacity : 64;
        outbox->events = reallocarray(outbox->events, outbox->capacity, sizeof event);
        if (!outbox->events)
            abort(); /* as an arena does: the size is bounded */
    }
    outbox->events[outbox->count++] = event;
}

void outbox_forget_params(struct outbox *outbox) {
    int kept = 0;
    for (int i = 0; i < outbox->count; i++)
        if (key_of(&outbox->events[i]) < KEY_FORGET)
            outbox->events[kept++] = outbox->events[i];
    outbox->count = kept;
    outbox->compacted = 0;
}

bool outbox_send(struct outbox *outbox, struct ring *ring) {
    const int room = ring_room(ring);
    if (outbox->count > room && room == RING_SIZE)
        compact(outbox);
    const int count = outbox->count <= room ? outbox->count : room == RING_SIZE ? room : 0;
    if (count) {
        ring_write(ring, outbox->events, count);
        drop_first(outbox, count);
    }
    return outbox->count == 0;
}
