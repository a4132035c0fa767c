/* Messages from the main thread to a chain's player: one writer, one reader, no lock. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum { RING_SIZE = 4096, CONTROL_TEMPO = -1 };

enum message_kind {
    MESSAGE_SET,      /* from the next frame on */
    MESSAGE_TIMED,    /* on the frame that plays at `when` */
    MESSAGE_DUE,      /* the tree has made the timed change of `when` */
    MESSAGE_LAST_DUE, /* the same, and none follows it: the chain must end on this value */
    MESSAGE_FORGET,   /* the timed changes that are not due yet */
    MESSAGE_PANIC,
    MESSAGE_SWAP, /* to `graph`. Controls are numbered anew, so timed changes are dropped */
};

struct message {
    enum message_kind kind;
    int control;
    float value, glide_ms;
    union {
        uint64_t when; /* on MESSAGE_SET, of the last timed change that the tree has made */
        struct graph *graph;
    };
};

/* Starts zeroed. */
struct ring {
    atomic_uint written;
    struct message messages[RING_SIZE];
    atomic_uint read;
};

/* Writer. */
static inline int ring_room(const struct ring *ring) {
    return RING_SIZE - (int)(atomic_load(&ring->written) - atomic_load(&ring->read));
}

/* Writer. The reader sees all of the messages or none. There must be room. */
static inline void ring_write(struct ring *ring, const struct message *messages, int count) {
    const unsigned written = atomic_load(&ring->written);
    for (int i = 0; i < count; i++)
        ring->messages[(written + i) % RING_SIZE] = messages[i];
    atomic_store(&ring->written, written + count);
}

/* Reader. Takes only what is there at the call, so that a busy writer cannot keep it. */
static inline void ring_read(struct ring *ring, void (*take)(void *, const struct message *),
                             void *user) {
    const unsigned written = atomic_load(&ring->written);
    for (unsigned next = atomic_load(&ring->read); next != written; next++)
        take(user, &ring->messages[next % RING_SIZE]);
    atomic_store(&ring->read, written);
}
