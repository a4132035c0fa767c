#include "daemon/pipewire/midi_filter.h"

#include <spa/param/format.h>
#include <spa/pod/builder.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "daemon/base/loop.h"
#include "daemon/pipewire/library.h"
#include "daemon/pipewire/midi_entries.h"

/* PipeWire drops a cycle's entries if those of all senders together do not fit. */
enum { INPUT_BUFFER_SIZE = 128 * 1024 };

static const char *const port_names[] = {
    [PW_DIRECTION_INPUT] = "input", [PW_DIRECTION_OUTPUT] = "output"};

struct midi_filter {
    struct session *session;
    struct midi_filter_events events;
    struct pw_filter *pw;
    struct spa_hook listener;
    bool stopped; /* for the output to be added */
    sd_event_source *wake;
    int wake_fd;

    void *input;
    _Atomic(void *) output;
    atomic_bool clock, running;
    _Atomic uint64_t awaited; /* or 0 */
    struct midi_mailbox inbox, outbox;

    /* The audio thread's. */
    struct midi_intake intake;
    const struct midi_event *unsent;
    int unsent_count;
};

/* Audio thread */

/* Returns whether the inbox has anything. */
static bool receive(struct midi_filter *filter, const struct spa_io_clock *clock, uint64_t now) {
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(filter->input);
    if (!buffer)
        return false;
    struct midi_batch *batch = midi_mailbox_open(&filter->inbox);
    filter->intake.clock = filter->clock;
    midi_entries_read(&filter->intake, buffer->buffer->datas, clock, now, batch);
    pw_filter_queue_buffer(filter->input, buffer);
    return midi_mailbox_close(&filter->inbox, batch);
}

static void transmit(struct midi_filter *filter, void *port) {
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(port);
    if (!buffer)
        return;
    if (!filter->unsent_count) {
        const struct midi_batch *batch = midi_mailbox_take(&filter->outbox);
        filter->unsent = batch->events;
        filter->unsent_count = batch->count;
    }
    const int sent =
        midi_entries_write(buffer->buffer->datas, filter->unsent, filter->unsent_count);
    filter->unsent += sent;
    filter->unsent_count -= sent;
    pw_filter_queue_buffer(port, buffer);
}

static void on_process(void *user, struct spa_io_position *position) {
    struct midi_filter *filter = user;
    const uint64_t now = clock_now();
    bool news = position && receive(filter, &position->clock, now);
    void *output = filter->output;
    if (output)
        transmit(filter, output);
    uint64_t awaited = filter->awaited;
    if (awaited && now >= awaited && atomic_compare_exchange_strong(&filter->awaited, &awaited, 0))
        filter->running = news = true;
    if (news)
        eventfd_write(filter->wake_fd, 1);
}

/* Main thread */

void midi_filter_read(struct midi_filter *filter) {
    filter->events.take(filter->events.user, midi_mailbox_take(&filter->inbox));
}

static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct midi_filter *filter = user;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    midi_filter_read(filter);
    if (atomic_exchange(&filter->running, false))
        filter->events.running(filter->events.user);
    return 0;
}

void midi_filter_send(struct midi_filter *filter, const struct midi_event *events, int count) {
    struct midi_batch *batch = midi_mailbox_open(&filter->outbox);
    FOR_EACH (event, events, count)
        midi_batch_add(batch, *event);
    midi_mailbox_close(&filter->outbox, batch);
}

void midi_filter_await(struct midi_filter *filter, uint64_t time) {
    filter->awaited = time;
}

void midi_filter_want_clock(struct midi_filter *filter, bool wanted) {
    filter->clock = wanted;
}

static void *add_port(struct midi_filter *filter, enum pw_direction direction) {
    uint8_t bytes[512];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
    const struct spa_pod *params[2];
    /* 1.4 would offer bytes alone for this port, and its devices offer UMP alone. */
    params[0] =
        spa_pod_builder_add_object(&builder, SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat,
                                   SPA_FORMAT_mediaType, SPA_POD_Id(SPA_MEDIA_TYPE_application),
                                   SPA_FORMAT_mediaSubtype, SPA_POD_Id(SPA_MEDIA_SUBTYPE_control));
    params[1] = spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, SPA_PARAM_BUFFERS_buffers,
        SPA_POD_CHOICE_RANGE_Int(2, 1, 32), SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1),
        SPA_PARAM_BUFFERS_size,
        SPA_POD_CHOICE_RANGE_Int(INPUT_BUFFER_SIZE, INPUT_BUFFER_SIZE, INT32_MAX),
        SPA_PARAM_BUFFERS_stride, SPA_POD_Int(1));
    return pw_filter_add_port(filter->pw, direction, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 1,
                              pw_properties_new(PW_KEY_FORMAT_DSP, "8 bit raw midi",
                                                PW_KEY_PORT_NAME, port_names[direction], NULL),
                              params, direction == PW_DIRECTION_INPUT ? 2 : 1);
}

void midi_filter_want_output(struct midi_filter *filter, bool wanted) {
    const bool lacking = wanted && !filter->output;
    const bool stop = lacking && pw_filter_get_state(filter->pw, NULL) == PW_FILTER_STATE_STREAMING;
    if (lacking && !stop)
        filter->output = add_port(filter, PW_DIRECTION_OUTPUT);
    if (stop != filter->stopped)
        library_set_filter_active(filter->session->core, filter->pw, !stop);
    filter->stopped = stop;
}

const struct global_port *midi_filter_port(const struct midi_filter *filter,
                                           enum pw_direction direction) {
    return globals_port_named(session_globals(filter->session), pw_filter_get_node_id(filter->pw),
                              port_names[direction]);
}

static void on_state_changed(void *user, enum pw_filter_state old, enum pw_filter_state state,
                             const char *error) {
    (void)old, (void)state, (void)error;
    const struct midi_filter *filter = user;
    if (filter->stopped)
        filter->session->events.changed(filter->session->events.user);
}

static bool connect_filter(struct midi_filter *filter) {
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS, .state_changed = on_state_changed, .process = on_process};
    filter->pw = pw_filter_new(
        filter->session->core, "sweepd",
        pw_properties_new(PW_KEY_NODE_NAME, MIDI_NODE_NAME, PW_KEY_NODE_DESCRIPTION, "sweepd MIDI",
                          PW_KEY_MEDIA_TYPE, "Midi", PW_KEY_MEDIA_CLASS, "Stream/Input/Midi",
                          PW_KEY_NODE_WANT_DRIVER, "true", NULL));
    if (!filter->pw)
        return false;
    pw_filter_add_listener(filter->pw, &filter->listener, &events, filter);
    filter->input = add_port(filter, PW_DIRECTION_INPUT);
    return filter->input && pw_filter_connect(filter->pw, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) >= 0;
}

struct midi_filter *midi_filter_new(sd_event *loop, struct session *session,
                                    struct midi_filter_events events) {
    struct midi_filter *filter = calloc(1, sizeof *filter);
    if (!filter)
        return NULL;
    filter->session = session;
    filter->events = events;
    midi_mailbox_init(&filter->inbox);
    midi_mailbox_init(&filter->outbox);
    filter->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (filter->wake_fd >= 0)
        filter->wake = loop_watch(loop, filter->wake_fd, on_wake, filter);
    if (filter->wake && connect_filter(filter))
        return filter;
    const int cause = errno;
    midi_filter_free(filter);
    errno = cause;
    return NULL;
}

void midi_filter_free(struct midi_filter *filter) {
    if (!filter)
        return;
    filter->stopped = false;
    if (filter->pw)
        pw_filter_destroy(filter->pw);
    session_barrier(filter->session);
    sd_event_source_disable_unref(filter->wake);
    free(filter);
}
