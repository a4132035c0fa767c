/* A sink or a source: a capture stream, which sets off a playback stream in the same cycle. */
#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/node.h"

enum { OFF_RATE_TICKS = 2, FORMAT_POD_SIZE = 1024 };

/* From 0.3.83, a capture stream needs this if its buffer is taken after its own callback. Older
 * headers lack the name, and older libraries ignore the bit. */
enum { STREAM_FLAG_ASYNC = 1 << 10 };

/* Audio thread */

static struct pw_buffer *newest_input(struct pw_stream *stream) {
    struct pw_buffer *newest = NULL;
    for (struct pw_buffer *buffer; (buffer = pw_stream_dequeue_buffer(stream)); newest = buffer) {
        if (newest)
            pw_stream_queue_buffer(stream, newest);
    }
    return newest;
}

static uint32_t find_input(const struct spa_buffer *buffer, int channels, const float **in) {
    uint32_t bytes = buffer->n_datas ? UINT32_MAX : 0;
    for (uint32_t c = 0; c < buffer->n_datas && c < (uint32_t)channels; c++) {
        const struct spa_data *data = &buffer->datas[c];
        const uint32_t offset = SPA_MIN(data->chunk->offset, data->maxsize);
        in[c] = data->data ? SPA_PTROFF(data->data, offset, const float) : NULL;
        bytes = SPA_MIN(bytes, SPA_MIN(data->chunk->size, data->maxsize - offset));
    }
    return bytes;
}

/* `playback` is NULL while there is nothing to play to. */
static void run(struct node *node, struct pw_stream *playback) {
    struct pw_buffer *from = newest_input(node->capture.stream);
    if (!from)
        return;
    struct pw_buffer *to = playback ? pw_stream_dequeue_buffer(playback) : NULL;
    const float *in[DSP_MAX_CHANNELS] = {0};
    float *out[DSP_MAX_CHANNELS] = {0};
    uint32_t bytes = find_input(from->buffer, node->channels, in);
    const uint32_t outputs = to ? SPA_MIN(to->buffer->n_datas, (uint32_t)node->channels) : 0;
    for (uint32_t c = 0; c < outputs; c++) {
        out[c] = to->buffer->datas[c].data;
        bytes = SPA_MIN(bytes, to->buffer->datas[c].maxsize);
    }
    const struct spa_io_position *position = atomic_load(&node->position);
    const int frames = (int)(bytes / sizeof(float));
    const uint32_t rate = atomic_load(&node->rate);
    if (position && frames && (to || !playback))
        dropouts_count(&node->dropouts, &position->clock);
    handle_process(node->handle, in, out, frames, rate,
                   position ? position->clock.nsec : clock_now());
    volume_apply(&node->volume, out, frames, rate);

    for (uint32_t c = 0; c < outputs; c++)
        *to->buffer->datas[c].chunk = (struct spa_chunk){.size = bytes, .stride = sizeof(float)};
    pw_stream_queue_buffer(node->capture.stream, from);
    if (to)
        pw_stream_queue_buffer(playback, to);
}

static void on_process(void *user) {
    const struct half *half = user;
    struct node *node = half->node;
    if (!atomic_load(&node->capture.streaming))
        return;
    if (half == &node->playback)
        run(node, node->playback.stream);
    else if (!atomic_load(&node->playback.streaming) ||
             pw_stream_trigger_process(node->playback.stream) < 0)
        run(node, NULL);
}

/* Main thread */

static void on_state(void *user, enum pw_stream_state old, enum pw_stream_state state,
                     const char *error) {
    (void)old;
    struct half *half = user;
    struct node *node = half->node;
    if (node->closing)
        return;
    if (state == PW_STREAM_STATE_ERROR && pw_stream_get_state(half->stream, NULL) != state) {
        log_line(LOG_DEBUG, "chain %s: PipeWire notes: %s", node->config.plan.name, error);
        return;
    }
    atomic_store(&half->streaming, state == PW_STREAM_STATE_STREAMING);
    dropouts_restart(&node->dropouts);
    if (state == PW_STREAM_STATE_PAUSED)
        pw_stream_flush(half->stream, false);
    if (state == PW_STREAM_STATE_PAUSED && half == pair_front(node)) {
        atomic_store(&node->volume.heard, false);
        volume_intercept(&node->volume);
    }
    if (state == PW_STREAM_STATE_ERROR || state == PW_STREAM_STATE_UNCONNECTED)
        node_set_failed(node, error);
    node_set_running(node, atomic_load(&node->capture.streaming));
}

static void on_io(void *user, uint32_t id, void *area, uint32_t size) {
    (void)size;
    struct half *half = user;
    if (id == SPA_IO_Position && half == &half->node->capture)
        atomic_store(&half->node->position, area);
}

static void pass_latency(const struct half *from, const struct half *to) {
    uint8_t bytes[LATENCY_POD_SIZE];
    const struct spa_pod *param = node_build_latency(from->node, from->latency, bytes);
    if (to->stream)
        pw_stream_update_params(to->stream, &param, 1);
}

void pair_report_latency(struct node *node) {
    pass_latency(&node->capture, &node->playback);
    pass_latency(&node->playback, &node->capture);
}

static void on_param(void *user, uint32_t id, const struct spa_pod *param) {
    struct half *half = user;
    struct node *node = half->node;
    struct spa_audio_info_raw format = {0};
    struct spa_latency_info latency;
    if (!param || node->closing)
        return;
    if (id == SPA_PARAM_Format && spa_format_audio_raw_parse(param, &format) >= 0) {
        half->rate = format.rate;
        if (half == &node->capture) {
            atomic_store(&node->rate, format.rate);
            handle_expect_rate(node->handle, format.rate);
        }
    } else if (id == SPA_PARAM_Latency && spa_latency_parse(param, &latency) >= 0 &&
               latency.direction == half->latency.direction) {
        half->latency = latency;
        pass_latency(half, half == &node->capture ? &node->playback : &node->capture);
    } else if (id == SPA_PARAM_Props && half == pair_front(node)) {
        controls_take(node, param);
        volume_take(&node->volume, param);
    }
}

static void on_volume_moved(void *user) {
    struct node *node = user;
    controls_show_values(node);
    core_status_changed(node->core);
}

static struct spa_audio_info_raw format_of(const struct positions *positions) {
    struct spa_audio_info_raw format = {.format = SPA_AUDIO_FORMAT_F32P,
                                        .channels = (uint32_t)positions->count};
    for (int c = 0; c < positions->count; c++) {
        for (const struct spa_type_info *type = spa_type_audio_channel; type->name; type++) {
            if (spa_streq(spa_debug_type_short_name(type->name), positions->names[c]))
                format.position[c] = type->type;
        }
    }
    return format;
}

/* Without these, a mixer finds no channels to set the volume of until the first play. */
static void add_positions(struct pw_properties *properties, const struct chain_plan *chain) {
    char list[DSP_MAX_CHANNELS * POSITION_SIZE];
    for (int c = 0, used = 0; c < chain->channels; c++)
        used += sprintf(list + used, "%s ", chain->positions[c]);
    pw_properties_setf(properties, SPA_KEY_AUDIO_POSITION, "[ %s]", list);
    pw_properties_setf(properties, SPA_KEY_AUDIO_CHANNELS, "%d", chain->channels);
}

static struct pw_properties *properties_of(struct node *node, const struct half *half) {
    const bool sink = node->config.node == NODE_SINK, front = half == pair_front(node);
    struct pw_properties *properties = node_properties(node, front ? "" : sink ? ".out" : ".in");
    char group[128];
    snprintf(group, sizeof group, CHAIN_LINK_GROUP "%d-%s", (int)getpid(), node->config.plan.name);
    const struct spa_dict_item items[] = {
        {PW_KEY_NODE_GROUP, group},
        {PW_KEY_NODE_LINK_GROUP, group},
        {front ? PW_KEY_MEDIA_CLASS : PW_KEY_NODE_PASSIVE,
         front ? (sink ? "Audio/Sink" : "Audio/Source") : "true"}};
    pw_properties_add(properties, &SPA_DICT_INIT_ARRAY(items));
    add_positions(properties, &node->config.plan);
    if (!front)
        pw_properties_set(properties, PW_KEY_NODE_AUTOCONNECT, "false");
    return properties;
}

static void open_half(struct node *node, struct half *half) {
    static const struct pw_stream_events events = {
        PW_VERSION_STREAM_EVENTS, .state_changed = on_state, .io_changed = on_io,
        .param_changed = on_param, .process = on_process};
    const bool capture = half == &node->capture, front = half == pair_front(node);
    const struct positions positions = positions_of_chain(&node->config.plan);
    struct spa_audio_info_raw format = format_of(&positions);
    half->node = node;
    half->latency = SPA_LATENCY_INFO(capture ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT);
    half->stream = pw_stream_new(node->session->core, "sweepd", properties_of(node, half));
    if (!half->stream) {
        node_set_failed(node, strerror(errno));
        return;
    }
    pw_stream_add_listener(half->stream, &half->listener, &events, half);
    if (front)
        volume_open(&node->volume, half->stream, format.position, node->channels, on_volume_moved,
                    node);
    uint8_t bytes[FORMAT_POD_SIZE];
    const struct spa_pod *param = spa_format_audio_raw_build(
        &SPA_POD_BUILDER_INIT(bytes, sizeof bytes), SPA_PARAM_EnumFormat, &format);
    const int result = pw_stream_connect(
        half->stream, capture ? PW_DIRECTION_INPUT : PW_DIRECTION_OUTPUT, PW_ID_ANY,
        PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS | PW_STREAM_FLAG_INACTIVE |
            (capture ? STREAM_FLAG_ASYNC : PW_STREAM_FLAG_TRIGGER) |
            (front ? PW_STREAM_FLAG_AUTOCONNECT : 0),
        &param, 1);
    if (result < 0)
        node_set_failed(node, strerror(-result));
}

void pair_open(struct node *node) {
    open_half(node, &node->playback);
    open_half(node, &node->capture);
}

void pair_close(struct node *node) {
    /* Neither callback touches a stream unless the capture half is streaming. */
    atomic_store(&node->capture.streaming, false);
    atomic_store(&node->position, NULL);
    session_barrier(node->session);
    volume_close(&node->volume);
    node->closing = true;
    if (node->playback.stream)
        pw_stream_destroy(node->playback.stream);
    if (node->capture.stream)
        pw_stream_destroy(node->capture.stream);
    node->playback.stream = node->capture.stream = NULL;
}

/* The graph waits for the playback half, which waits for the capture half. */
void pair_set_awake(struct node *node, bool awake) {
    pw_stream_set_active(awake ? node->capture.stream : node->playback.stream, awake);
    pw_stream_set_active(awake ? node->playback.stream : node->capture.stream, awake);
}

void pair_ask_for_ports(struct node *node, const struct positions *positions) {
    if (positions_equal(positions, &node->asked) && clock_now() < node->asked_at + RELINK_AFTER)
        return;
    node->asked = *positions;
    node->asked_at = clock_now();
    uint8_t bytes[2 * FORMAT_POD_SIZE];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
    struct spa_audio_info_raw ports = format_of(positions);
    ports.rate = SPA_MAX(pair_back(node)->rate, 1U); /* it must be there, and is ignored */
    const struct spa_pod *format = spa_format_audio_raw_build(&builder, SPA_PARAM_Format, &ports);
    const bool output = node->config.node == NODE_SINK;
    const struct spa_pod *param = spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_ParamPortConfig, SPA_PARAM_PortConfig,
        SPA_PARAM_PORT_CONFIG_direction,
        SPA_POD_Id(output ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT), SPA_PARAM_PORT_CONFIG_mode,
        SPA_POD_Id(SPA_PARAM_PORT_CONFIG_MODE_dsp), SPA_PARAM_PORT_CONFIG_format,
        SPA_POD_Pod(format));
    session_suspend(node->session, pw_stream_get_node_id(pair_back(node)->stream), param);
}

/* A stream keeps the rate that it first agreed on, and is resampled once the graph's differs. Being
 * suspended makes it agree anew. */
void pair_follow_rate(struct node *node) {
    const struct spa_io_position *position = atomic_load(&node->position);
    const uint32_t rate = position && node->running ? position->clock.rate.denom : 0;
    const bool off =
        rate && (node->capture.rate != rate ||
                 (atomic_load(&node->playback.streaming) && node->playback.rate != rate));
    node->off_rate_ticks = off ? node->off_rate_ticks + 1 : 0;
    if (node->off_rate_ticks != OFF_RATE_TICKS)
        return;
    pair_set_awake(node, false);
    session_suspend(node->session, node_id(node, PW_DIRECTION_INPUT), NULL);
    session_suspend(node->session, node_id(node, PW_DIRECTION_OUTPUT), NULL);
    pair_set_awake(node, node->awake);
}
