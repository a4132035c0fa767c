/* The connection to PipeWire, made again whenever it is lost, and the audio thread behind it. */
#pragma once

#include <pipewire/pipewire.h>
#include <stdatomic.h>

#include "daemon/base/timer.h"
#include "daemon/pipewire/links.h"
#include "daemon/realtime/overload.h"

struct session_events {
    void (*connected)(void *user);
    void (*leaving)(void *user); /* all that was made on the connection must go now */
    void (*changed)(void *user); /* the globals did, or there are turns to take again */
    void *user;
};

struct session {
    struct session_events events;
    struct pw_loop *loop, *data_loop;
    struct pw_context *context;
    sd_event_source *source;
    struct timer retry;
    uint64_t back_off;

    struct pw_core *core; /* NULL while PipeWire is away */
    struct spa_hook core_listener;
    struct pw_core *second_core; /* for the second registry */
    struct globals map;
    struct links links;
    int turns, turns_seq;
    bool out_of_files; /* the server said so, and more nodes would only make it worse */
    int error;         /* why it is away; 0 before the first attempt */

    struct spa_source *probe; /* on the audio thread */
    atomic_bool answered;
    atomic_int thread_id;
    struct overload overload;
};

MUST_USE bool session_open(struct session *session, sd_event *loop, struct session_events events);
void session_close(struct session *session);

/* To be read only while `core` is there. */
static inline const struct globals *session_globals(const struct session *session) {
    return &session->map;
}

/* Waits until PipeWire has dealt with all that was sent. False if a second was not enough. */
bool session_sync(struct session *session);

/* The same for the second connection. */
bool session_sync_second(struct session *session);

/* Ask before making or waking a node. False means wait for the `changed` event: PipeWire answers
 * each such request with descriptors, and mixes them up when hundreds are on their way at once. */
MUST_USE bool session_take_turn(struct session *session);

/* Suspends one of the daemon's own nodes, and then sets `param` on it if there is one. */
void session_suspend(struct session *session, uint32_t node, const struct spa_pod *param);

/* Returns once the audio thread has left any callback that it was in. */
void session_barrier(struct session *session);

bool session_is_alive(struct session *session);

/* The audio thread's realtime priority; 0 if it has none. */
int session_priority(const struct session *session);
