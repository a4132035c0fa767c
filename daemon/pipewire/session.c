#include "daemon/pipewire/session.h"

#include <sched.h>
#include <spa/node/command.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/pipewire/library.h"

#define FIRST_RETRY (50 * MILLISECOND)
#define LAST_RETRY (500 * MILLISECOND)
enum { TURNS = 8 };

static void on_core_error(void *user, uint32_t id, int seq, int result, const char *message) {
    (void)seq;
    struct session *session = user;
    log_line(LOG_DEBUG, "PipeWire: object %u: %s", id, message);
    if (result == -EMFILE || result == -ENFILE)
        session->out_of_files = true;
    if (id != PW_ID_CORE || result != -EPIPE)
        return;
    session->error = EPIPE;
    timer_at(&session->retry, 0); /* the core cannot be destroyed inside its own callback */
}

static void on_core_done(void *user, uint32_t id, int seq) {
    struct session *session = user;
    if (id != PW_ID_CORE || session->turns || seq != session->turns_seq)
        return;
    session->turns = TURNS;
    session->events.changed(session->events.user);
}

static const struct pw_core_events core_events = {PW_VERSION_CORE_EVENTS, .done = on_core_done,
                                                  .error = on_core_error};

bool session_take_turn(struct session *session) {
    if (!session->turns)
        return false;
    if (--session->turns == 0)
        session->turns_seq = pw_core_sync(session->core, PW_ID_CORE, 0);
    return true;
}

static void disconnect(struct session *session) {
    if (!session->core)
        return;
    session->events.leaving(session->events.user);
    links_close(&session->links);
    globals_close(&session->map);
    spa_hook_remove(&session->core_listener);
    pw_core_disconnect(session->core);
    pw_core_disconnect(session->second_core);
    session->core = session->second_core = NULL;
}

static bool connect_both(struct session *session) {
    session->core = pw_context_connect(session->context, NULL, 0);
    if (session->core && !(session->second_core = pw_context_connect(session->context, NULL, 0))) {
        pw_core_disconnect(session->core);
        session->core = NULL;
    }
    return session->core != NULL;
}

static void try_connecting(void *user) {
    struct session *session = user;
    if (session->core) {
        log_line(LOG_WARNING, "PipeWire has gone; waiting for it to return");
        disconnect(session);
        session->events.changed(session->events.user);
    } else if (connect_both(session)) {
        log_line(LOG_INFO, "connected to PipeWire");
        session->error = 0;
        session->out_of_files = false;
        session->back_off = FIRST_RETRY;
        pw_core_add_listener(session->core, &session->core_listener, &core_events, session);
        globals_open(&session->map, session->core, session->second_core, session->events.changed,
                     session->events.user);
        links_open(&session->links, session->core, &session->map, session->events.changed,
                   session->events.user);
        session->turns = TURNS;
        session->events.connected(session->events.user);
        return;
    } else {
        const int error = errno ? errno : EIO;
        if (!session->error)
            log_line(LOG_WARNING, "cannot reach PipeWire (%s); waiting for it", strerror(error));
        session->error = error;
    }
    timer_at(&session->retry, clock_now() + session->back_off);
    session->back_off = SPA_MIN(2 * session->back_off, LAST_RETRY);
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)fd, (void)events;
    const struct session *session = user;
    pw_loop_iterate(session->loop, 0);
    return 0;
}

static void on_probe(void *user, uint64_t count) {
    (void)count;
    struct session *session = user;
    atomic_store(&session->answered, true);
}

static int add_probe(struct spa_loop *loop, bool async, uint32_t seq, const void *data, size_t size,
                     void *user) {
    (void)loop, (void)async, (void)seq, (void)data, (void)size;
    struct session *session = user;
    if (!session->probe) {
        session->probe = pw_loop_add_event(session->data_loop, on_probe, session);
        on_probe(session, 0);
        atomic_store(&session->thread_id, gettid());
    }
    return 0;
}

void session_barrier(struct session *session) {
    pw_loop_invoke(session->data_loop, add_probe, 0, NULL, 0, true, session);
}

/* Before 1.3.81, only this config gives the audio thread realtime priority. */
static const char *client_config(void) {
    return library_is_before("1.3.81") ? "client-rt.conf" : NULL;
}

bool session_open(struct session *session, sd_event *loop, struct session_events events) {
    *session = (struct session){.events = events, .back_off = FIRST_RETRY};
    pw_init(NULL, NULL);
    session->loop = pw_loop_new(NULL);
    if (!session->loop)
        return false;
    pw_loop_enter(session->loop);
    session->context = pw_context_new(
        session->loop,
        pw_properties_new(PW_KEY_APP_NAME, "sweepd", PW_KEY_CONFIG_NAME, client_config(), NULL), 0);
    if (!session->context || !timer_open(&session->retry, loop, try_connecting, session) ||
        sd_event_add_io(loop, &session->source, pw_loop_get_fd(session->loop), EPOLLIN, on_readable,
                        session) < 0)
        return false;
    session->data_loop = pw_data_loop_get_loop(pw_context_get_data_loop(session->context));
    session_barrier(session);
    try_connecting(session);
    return session->probe != NULL;
}

void session_close(struct session *session) {
    disconnect(session);
    timer_close(&session->retry);
    sd_event_source_disable_unref(session->source);
    if (session->context)
        pw_context_destroy(session->context);
    if (session->loop) {
        pw_loop_leave(session->loop);
        pw_loop_destroy(session->loop);
    }
    pw_deinit();
}

static void on_synced(void *user, uint32_t id, int seq) {
    int *awaited = user;
    if (id == PW_ID_CORE && seq == *awaited)
        *awaited = -1;
}

static bool sync_core(struct session *session, struct pw_core *core) {
    static const struct pw_core_events events = {PW_VERSION_CORE_EVENTS, .done = on_synced};
    if (!core)
        return false;
    struct spa_hook listener = {0};
    int awaited = pw_core_sync(core, PW_ID_CORE, 0);
    pw_core_add_listener(core, &listener, &events, &awaited);
    for (const uint64_t end = clock_now() + SECOND;
         awaited >= 0 && !session->error && clock_now() < end;)
        pw_loop_iterate(session->loop, 100);
    spa_hook_remove(&listener);
    return awaited < 0;
}

bool session_sync(struct session *session) {
    return sync_core(session, session->core);
}

bool session_sync_second(struct session *session) {
    return sync_core(session, session->second_core);
}

void session_suspend(struct session *session, uint32_t node, const struct spa_pod *param) {
    struct pw_node *proxy = globals_bind_node(&session->map, node, param != NULL);
    if (!proxy)
        return;
    pw_node_send_command(proxy, &SPA_NODE_COMMAND_INIT(SPA_NODE_COMMAND_Suspend));
    if (param)
        pw_node_set_param(proxy, SPA_POD_OBJECT_ID(param), 0, param);
    pw_proxy_destroy((struct pw_proxy *)proxy);
}

bool session_is_alive(struct session *session) {
    const bool answered = atomic_exchange(&session->answered, false);
    pw_loop_signal_event(session->data_loop, session->probe);
    return answered;
}

int session_priority(const struct session *session) {
    struct sched_param param = {0};
    return sched_getparam(atomic_load(&session->thread_id), &param) == 0 ? param.sched_priority : 0;
}
