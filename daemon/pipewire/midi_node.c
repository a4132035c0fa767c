#include "daemon/pipewire/midi_node.h"

#include <spa/control/control.h>
#include <spa/param/format.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "daemon/base/log.h"
#include "daemon/base/loop.h"
#include "daemon/midi/midi.h"
#include "daemon/midi/parser.h"
#include "daemon/midi/sequencer.h"

enum { QUEUE_SIZE = 8192 };

/* From PipeWire 1.4, an entry may be a Universal MIDI Packet. */
enum { CONTROL_UMP = 4 };

struct midi_node {
    struct control *control;
    struct midi *meaning;
    struct session *session;
    struct sequencer *sequencer;
    struct link_health links;
    struct pw_filter *filter;
    struct spa_hook listener;
    void *port;
    sd_event_source *wake;
    int wake_fd;
    unsigned writing;
    atomic_uint written, read;
    struct midi_event queue[QUEUE_SIZE];
};

/* Audio thread */

static void enqueue(void *user, struct midi_event event) {
    struct midi_node *midi = user;
    if (midi->writing - atomic_load(&midi->read) < QUEUE_SIZE)
        midi->queue[midi->writing++ % QUEUE_SIZE] = event;
}

static void on_process(void *user, struct spa_io_position *position) {
    struct midi_node *midi = user;
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(midi->port);
    if (!buffer)
        return;
    const struct spa_data *data = buffer->buffer->datas;
    const struct spa_pod *pod =
        data->data
            ? spa_pod_from_data(data->data, data->maxsize, data->chunk->offset, data->chunk->size)
            : NULL;
    const unsigned before = atomic_load(&midi->written);
    const struct spa_io_clock *clock = &position->clock;
    if (pod && spa_pod_is_sequence(pod)) {
        struct spa_pod_control *control;
        SPA_POD_SEQUENCE_FOREACH ((struct spa_pod_sequence *)pod, control) {
            const uint64_t age = (clock->duration - control->offset) * SECOND / clock->rate.denom;
            const struct midi_reader reader = {enqueue, midi, 0, clock->nsec - age};
            const uint8_t *bytes = SPA_POD_BODY_CONST(&control->value);
            if (control->type == SPA_CONTROL_Midi)
                midi_parse_bytes(&reader, bytes, SPA_POD_BODY_SIZE(&control->value));
            else if (control->type == CONTROL_UMP)
                midi_parse_ump(&reader, bytes, SPA_POD_BODY_SIZE(&control->value));
        }
    }
    pw_filter_queue_buffer(midi->port, buffer);
    atomic_store(&midi->written, midi->writing);
    if (midi->writing != before)
        eventfd_write(midi->wake_fd, 1);
}

/* Main thread */

static void on_sequencer_event(void *user, struct midi_event event) {
    const struct midi_node *midi = user;
    midi_take(midi->meaning, &event, 1);
}

static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct midi_node *midi = user;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    const unsigned written = atomic_load(&midi->written);
    struct midi_event batch[QUEUE_SIZE];
    int taken = 0;
    for (unsigned next = atomic_load(&midi->read); next != written; next++)
        batch[taken++] = midi->queue[next % QUEUE_SIZE];
    midi_take(midi->meaning, batch, taken);
    atomic_store(&midi->read, written);
    return 0;
}

static bool connect_filter(struct midi_node *midi) {
    static const struct pw_filter_events events = {PW_VERSION_FILTER_EVENTS, .process = on_process};
    midi->filter = pw_filter_new(
        midi->session->core, "sweepd",
        pw_properties_new(PW_KEY_NODE_NAME, "sweepd-midi", PW_KEY_NODE_DESCRIPTION, "sweepd MIDI",
                          PW_KEY_MEDIA_TYPE, "Midi", PW_KEY_MEDIA_CLASS, "Stream/Input/Midi",
                          PW_KEY_NODE_WANT_DRIVER, "true", NULL));
    if (!midi->filter)
        return false;
    pw_filter_add_listener(midi->filter, &midi->listener, &events, midi);
    /* 1.4 would offer bytes alone for this port, and its devices offer UMP alone. */
    uint8_t bytes[128];
    const struct spa_pod *any_events = spa_pod_builder_add_object(
        &SPA_POD_BUILDER_INIT(bytes, sizeof bytes), SPA_TYPE_OBJECT_Format, SPA_PARAM_EnumFormat,
        SPA_FORMAT_mediaType, SPA_POD_Id(SPA_MEDIA_TYPE_application), SPA_FORMAT_mediaSubtype,
        SPA_POD_Id(SPA_MEDIA_SUBTYPE_control));
    uint8_t more[256];
    const struct spa_pod *params[] = {
        any_events,
        spa_pod_builder_add_object(&SPA_POD_BUILDER_INIT(more, sizeof more),
                                   SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers,
                                   SPA_PARAM_BUFFERS_buffers, SPA_POD_CHOICE_RANGE_Int(2, 1, 32),
                                   SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1), SPA_PARAM_BUFFERS_size,
                                   SPA_POD_CHOICE_RANGE_Int(1 << 17, 1 << 17, INT32_MAX),
                                   SPA_PARAM_BUFFERS_stride, SPA_POD_Int(1))};
    midi->port = pw_filter_add_port(
        midi->filter, PW_DIRECTION_INPUT, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 1,
        pw_properties_new(PW_KEY_FORMAT_DSP, "8 bit raw midi", PW_KEY_PORT_NAME, "input", NULL),
        params, 2);
    return midi->port && pw_filter_connect(midi->filter, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) >= 0;
}

struct midi_node *midi_node_new(struct control *control, struct session *session) {
    struct midi_node *midi = calloc(1, sizeof *midi);
    if (!midi)
        return NULL;
    sd_event *loop = core_loop(control_core(control));
    midi->control = control;
    midi->meaning = midi_new(control, (struct midi_ports){0});
    midi->session = session;
    midi->sequencer = sequencer_new(loop, on_sequencer_event, midi);
    midi->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (midi->wake_fd >= 0)
        midi->wake = loop_watch(loop, midi->wake_fd, on_wake, midi);
    if (midi->meaning && midi->sequencer && midi->wake && connect_filter(midi))
        return midi;
    log_line(LOG_WARNING, "cannot make the MIDI node: %s", strerror(errno));
    midi_node_free(midi);
    return NULL;
}

void midi_node_free(struct midi_node *midi) {
    if (!midi)
        return;
    if (midi->filter)
        pw_filter_destroy(midi->filter);
    session_barrier(midi->session);
    sequencer_free(midi->sequencer);
    sd_event_source_disable_unref(midi->wake);
    midi_free(midi->meaning);
    free(midi);
}

static bool is_wanted(const struct globals *globals, const struct global_port *port,
                      struct strings inputs) {
    const struct global_node *node = globals_node(globals, port->node);
    for (int i = 0; i < inputs.count; i++) {
        if (strcasestr(port->alias, inputs.items[i]) ||
            (node && strcasestr(node->name, inputs.items[i])))
            return true;
    }
    /* WirePlumber has that port wherever there is Bluetooth, with or without anyone behind it. */
    return !inputs.count && port->physical && !(node && spa_streq(node->name, "bluez_midi.server"));
}

/* From a path such as "alsa:seq:default:client_24:capture_0". */
static bool read_address(const char *path, int *client, int *port) {
    const char *client_text = strstr(path, ":client_"), *port_text = strstr(path, ":capture_");
    if (!spa_strstartswith(path, "alsa:seq:") || !client_text || !port_text)
        return false;
    *client = (int)strtol(client_text + strlen(":client_"), NULL, 10);
    *port = (int)strtol(port_text + strlen(":capture_"), NULL, 10);
    return true;
}

/* False if it is no port of the ALSA sequencer, or cannot be had that way. */
static bool want_from_alsa(const struct midi_node *midi, const struct global_port *port) {
    int client = 0, number = 0;
    return read_address(port->path, &client, &number) &&
           sequencer_want(midi->sequencer, client, number, port->serial);
}

void midi_node_want_links(struct midi_node *midi) {
    const struct plan *plan = core_plan(control_core(midi->control));
    const struct globals *globals = session_globals(midi->session);
    const struct global_port *port,
        *own = globals_port_named(globals, pw_filter_get_node_id(midi->filter), "input");
    midi->links = (struct link_health){0};
    spa_list_for_each (port, &globals->ports, link) {
        if (!own || !midi_wants_input(midi->meaning) || !port->midi ||
            port->direction != PW_DIRECTION_OUTPUT || !is_wanted(globals, port, plan->midi.inputs))
            continue;
        /* A port that someone has patched to the node must not be heard twice. */
        const struct global_link *patched = globals_link_between(globals, port->id, own->id);
        if ((!patched || globals_link_is_own(globals, patched)) && !want_from_alsa(midi, port))
            links_want(&midi->session->links, port->id, own->id, false, &midi->links);
    }
    sequencer_drop_unwanted(midi->sequencer);
}

void midi_node_report(const struct midi_node *midi, json_t *status) {
    if (*midi->links.error)
        status_add_problem(status,
                           "The link with a MIDI port has failed (%s). Plug it in again, or name "
                           "only the others in midi.input.",
                           midi->links.error);
}
