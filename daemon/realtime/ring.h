/* Events from the main thread to a chain's processor: one writer, one reader, no lock. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include "daemon/realtime/event.h"

enum { RING_SIZE = 4096 };

/* Starts zeroed. */
struct ring {
    atomic_uint written;
    struct event events[RING_SIZE];
    atomic_uint read;
};

/* Writer. */
static inline int ring_room(const struct ring *ring) {
    return RING_SIZE - (int)(atomic_load(&ring->written) - atomic_load(&ring->read));
}

/* Writer. The reader sees all of the events or none. There must be room. */
static inline void ring_write(struct ring *ring, const struct event *events, int count) {
    const unsigned written = atomic_load(&ring->written);
    for (int i = 0; i < count; i++)
        ring->events[(written + i) % RING_SIZE] = events[i];
    atomic_store(&ring->written, written + count);
}

/* Reader. Takes only what is there at the call, so that a busy writer cannot keep it. */
static inline void ring_read(struct ring *ring, void (*take)(void *, const struct event *),
                             void *user) {
    const unsigned written = atomic_load(&ring->written);
    for (unsigned next = atomic_load(&ring->read); next != written; next++)
        take(user, &ring->events[next % RING_SIZE]);
    atomic_store(&ring->read, written);
}
