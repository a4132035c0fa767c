#include "daemon/pipewire/stream_pair.h"

#include <spa/param/audio/format-utils.h>
#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/converter.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/node_config.h"

enum { OFF_RATE_TICKS = 2 };

/* From 0.3.83, a capture stream needs this if its buffer is taken after its own callback. Older
 * headers lack the name, and older libraries ignore the bit. */
enum { STREAM_FLAG_ASYNC = 1 << 10 };

struct stream {
    struct stream_pair *pair;
    struct pw_stream *pw;
    struct spa_hook listener;
    struct spa_latency_info latency; /* of what it is linked to */
    uint32_t rate;
    atomic_bool streaming;
};

struct stream_pair {
    struct chain_io io;
    struct chain_io_setup setup;
    int channels;
    struct stream capture, playback;
    struct stream *front, *back; /* the one that users pick, and the one that faces a device */
    _Atomic(struct spa_io_position *) position;
    atomic_uint rate;
    struct volume volume;
    struct converter converter; /* the back's */
    int off_rate_ticks;
    bool closing; /* its own doing, so the events that follow mean nothing */
};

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
static void run(struct stream_pair *pair, struct pw_stream *playback) {
    struct pw_buffer *from = newest_input(pair->capture.pw);
    if (!from)
        return;
    struct pw_buffer *to = playback ? pw_stream_dequeue_buffer(playback) : NULL;
    const float *in[DSP_MAX_CHANNELS] = {0};
    float *out[DSP_MAX_CHANNELS] = {0};
    uint32_t bytes = find_input(from->buffer, pair->channels, in);
    const uint32_t outputs = to ? SPA_MIN(to->buffer->n_datas, (uint32_t)pair->channels) : 0;
    for (uint32_t c = 0; c < outputs; c++) {
        out[c] = to->buffer->datas[c].data;
        bytes = SPA_MIN(bytes, to->buffer->datas[c].maxsize);
    }
    const struct spa_io_position *position = atomic_load(&pair->position);
    const int frames = (int)(bytes / sizeof(float));
    const uint32_t rate = atomic_load(&pair->rate);
    if (position && frames && (to || !playback))
        dropouts_count(&pair->io.dropouts, &position->clock);
    handle_process(pair->setup.handle, in, out, frames, rate,
                   position ? position->clock.nsec : clock_now());
    volume_apply(&pair->volume, out, frames, rate);

    for (uint32_t c = 0; c < outputs; c++)
        *to->buffer->datas[c].chunk = (struct spa_chunk){.size = bytes, .stride = sizeof(float)};
    pw_stream_queue_buffer(pair->capture.pw, from);
    if (to)
        pw_stream_queue_buffer(playback, to);
}

static void on_process(void *user) {
    const struct stream *stream = user;
    struct stream_pair *pair = stream->pair;
    if (!atomic_load(&pair->capture.streaming))
        return;
    if (stream == &pair->playback)
        run(pair, pair->playback.pw);
    else if (!atomic_load(&pair->playback.streaming) ||
             pw_stream_trigger_process(pair->playback.pw) < 0)
        run(pair, NULL);
}

/* Main thread */

static struct stream_pair *pair_of(struct chain_io *io) {
    return SPA_CONTAINER_OF(io, struct stream_pair, io);
}

static void fail(const struct stream_pair *pair, const char *error) {
    pair->setup.events.failed(pair->setup.events.user, error);
}

static void on_state(void *user, enum pw_stream_state old, enum pw_stream_state state,
                     const char *error) {
    (void)old;
    struct stream *stream = user;
    struct stream_pair *pair = stream->pair;
    if (pair->closing)
        return;
    if (state == PW_STREAM_STATE_ERROR && pw_stream_get_state(stream->pw, NULL) != state) {
        log_line(LOG_DEBUG, "chain %s: PipeWire notes: %s", pair->setup.config->plan.name, error);
        return;
    }
    atomic_store(&stream->streaming, state == PW_STREAM_STATE_STREAMING);
    dropouts_restart(&pair->io.dropouts);
    if (state == PW_STREAM_STATE_PAUSED)
        pw_stream_flush(stream->pw, false);
    if (state == PW_STREAM_STATE_PAUSED && stream == pair->front) {
        volume_restart(&pair->volume);
        volume_intercept(&pair->volume);
    }
    if (state == PW_STREAM_STATE_ERROR || state == PW_STREAM_STATE_UNCONNECTED)
        fail(pair, error);
    pair->setup.events.running(pair->setup.events.user, atomic_load(&pair->capture.streaming));
}

static void on_io(void *user, uint32_t id, void *area, uint32_t size) {
    (void)size;
    struct stream *stream = user;
    if (id == SPA_IO_Position && stream == &stream->pair->capture)
        atomic_store(&stream->pair->position, area);
}

static void pass_latency(const struct stream *from, const struct stream *to) {
    uint8_t bytes[LATENCY_POD_SIZE];
    const struct spa_pod *param = chain_io_build_latency(&from->pair->io, from->latency, bytes);
    if (to->pw)
        pw_stream_update_params(to->pw, &param, 1);
}

static void set_latency(struct chain_io *io, int frames) {
    struct stream_pair *pair = pair_of(io);
    io->latency = frames;
    pass_latency(&pair->capture, &pair->playback);
    pass_latency(&pair->playback, &pair->capture);
}

static void on_param(void *user, uint32_t id, const struct spa_pod *param) {
    struct stream *stream = user;
    struct stream_pair *pair = stream->pair;
    struct spa_audio_info_raw format = {0};
    struct spa_latency_info latency;
    if (!param || pair->closing)
        return;
    if (id == SPA_PARAM_Format && spa_format_audio_raw_parse(param, &format) >= 0) {
        stream->rate = format.rate;
        if (stream == &pair->capture) {
            atomic_store(&pair->rate, format.rate);
            handle_expect_rate(pair->setup.handle, format.rate);
        }
    } else if (id == SPA_PARAM_Latency && spa_latency_parse(param, &latency) >= 0 &&
               latency.direction == stream->latency.direction) {
        stream->latency = latency;
        pass_latency(stream, stream == &pair->capture ? &pair->playback : &pair->capture);
    } else if (id == SPA_PARAM_Props && stream == pair->front) {
        pair->setup.events.props(pair->setup.events.user, param);
        volume_take(&pair->volume, param);
    }
}

/* Without these, a mixer finds no channels to set the volume of until the first play. */
static void add_positions(struct pw_properties *properties, const struct chain_plan *chain) {
    char list[DSP_MAX_CHANNELS * POSITION_SIZE];
    for (int c = 0, used = 0; c < chain->channels; c++)
        used += sprintf(list + used, "%s ", chain->positions[c]);
    pw_properties_setf(properties, SPA_KEY_AUDIO_POSITION, "[ %s]", list);
    pw_properties_setf(properties, SPA_KEY_AUDIO_CHANNELS, "%d", chain->channels);
}

static struct pw_properties *properties_of(struct stream_pair *pair, const struct stream *stream) {
    const bool sink = pair->setup.config->node == NODE_SINK, front = stream == pair->front;
    const char *suffix = front ? "" : sink ? ".out" : ".in";
    struct pw_properties *properties = node_config_properties(pair->setup.config, suffix);
    char group[128];
    snprintf(group, sizeof group, CHAIN_LINK_GROUP "%d-%s", (int)getpid(),
             pair->setup.config->plan.name);
    const struct spa_dict_item items[] = {
        {PW_KEY_NODE_GROUP, group},
        {PW_KEY_NODE_LINK_GROUP, group},
        {front ? PW_KEY_MEDIA_CLASS : PW_KEY_NODE_PASSIVE,
         front ? (sink ? "Audio/Sink" : "Audio/Source") : "true"}};
    pw_properties_add(properties, &SPA_DICT_INIT_ARRAY(items));
    add_positions(properties, &pair->setup.config->plan);
    if (!front)
        pw_properties_set(properties, PW_KEY_NODE_AUTOCONNECT, "false");
    return properties;
}

static void open_stream(struct stream_pair *pair, struct stream *stream) {
    static const struct pw_stream_events events = {
        PW_VERSION_STREAM_EVENTS, .state_changed = on_state, .io_changed = on_io,
        .param_changed = on_param, .process = on_process};
    const bool capture = stream == &pair->capture, front = stream == pair->front;
    const struct positions positions = positions_of_chain(&pair->setup.config->plan);
    struct spa_audio_info_raw format = converter_format(&positions);
    stream->pair = pair;
    stream->latency = SPA_LATENCY_INFO(capture ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT);
    stream->pw = pw_stream_new(pair->setup.session->core, "sweepd", properties_of(pair, stream));
    if (!stream->pw) {
        fail(pair, strerror(errno));
        return;
    }
    pw_stream_add_listener(stream->pw, &stream->listener, &events, stream);
    if (front)
        volume_open(&pair->volume, stream->pw, format.position, pair->channels,
                    pair->setup.events.volume_moved, pair->setup.events.user);
    uint8_t bytes[FORMAT_POD_SIZE];
    const struct spa_pod *param = spa_format_audio_raw_build(
        &SPA_POD_BUILDER_INIT(bytes, sizeof bytes), SPA_PARAM_EnumFormat, &format);
    const int result = pw_stream_connect(
        stream->pw, capture ? PW_DIRECTION_INPUT : PW_DIRECTION_OUTPUT, PW_ID_ANY,
        PW_STREAM_FLAG_MAP_BUFFERS | PW_STREAM_FLAG_RT_PROCESS | PW_STREAM_FLAG_INACTIVE |
            (capture ? STREAM_FLAG_ASYNC : PW_STREAM_FLAG_TRIGGER) |
            (front ? PW_STREAM_FLAG_AUTOCONNECT : 0),
        &param, 1);
    if (result < 0)
        fail(pair, strerror(-result));
}

static void open_pair(struct chain_io *io) {
    struct stream_pair *pair = pair_of(io);
    open_stream(pair, &pair->playback);
    open_stream(pair, &pair->capture);
}

static void close_pair(struct chain_io *io) {
    struct stream_pair *pair = pair_of(io);
    /* Neither callback touches a stream unless `capture` is streaming. */
    atomic_store(&pair->capture.streaming, false);
    atomic_store(&pair->position, NULL);
    session_barrier(pair->setup.session);
    volume_close(&pair->volume);
    pair->closing = true;
    if (pair->playback.pw)
        pw_stream_destroy(pair->playback.pw);
    if (pair->capture.pw)
        pw_stream_destroy(pair->capture.pw);
    pair->playback.pw = pair->capture.pw = NULL;
}

/* The graph waits for the playback stream, which waits for the capture stream. */
static void set_active(const struct stream_pair *pair, bool active) {
    pw_stream_set_active(active ? pair->capture.pw : pair->playback.pw, active);
    pw_stream_set_active(active ? pair->playback.pw : pair->capture.pw, active);
}

static void set_awake(struct chain_io *io, bool awake) {
    io->awake = awake;
    set_active(pair_of(io), awake);
}

static uint32_t node_id(const struct chain_io *io, enum pw_direction side) {
    const struct stream_pair *pair = SPA_CONTAINER_OF(io, const struct stream_pair, io);
    struct pw_stream *pw = side == PW_DIRECTION_INPUT ? pair->capture.pw : pair->playback.pw;
    return pw ? pw_stream_get_node_id(pw) : SPA_ID_INVALID;
}

static void update_properties(struct chain_io *io, const struct spa_dict *properties) {
    struct pw_stream *front = pair_of(io)->front->pw;
    if (front)
        pw_stream_update_properties(front, properties);
}

static void update_params(struct chain_io *io, const struct spa_pod **params, int count) {
    struct pw_stream *front = pair_of(io)->front->pw;
    if (front)
        pw_stream_update_params(front, params, (uint32_t)count);
}

static void want_links(struct chain_io *io, enum pw_direction side, const struct patch *patch) {
    struct stream_pair *pair = pair_of(io);
    if (patch)
        converter_want_links(&pair->converter, node_id(io, side), pair->back->rate, patch);
}

/* A stream keeps the rate that it first agreed on, and is resampled once the graph's differs. Being
 * suspended makes it agree anew. */
static void follow_rate(struct chain_io *io) {
    struct stream_pair *pair = pair_of(io);
    const struct spa_io_position *position = atomic_load(&pair->position);
    const uint32_t rate =
        position && atomic_load(&pair->capture.streaming) ? position->clock.rate.denom : 0;
    const bool off =
        rate && (pair->capture.rate != rate ||
                 (atomic_load(&pair->playback.streaming) && pair->playback.rate != rate));
    pair->off_rate_ticks = off ? pair->off_rate_ticks + 1 : 0;
    if (pair->off_rate_ticks != OFF_RATE_TICKS)
        return;
    set_active(pair, false);
    session_suspend(pair->setup.session, node_id(io, PW_DIRECTION_INPUT), NULL);
    session_suspend(pair->setup.session, node_id(io, PW_DIRECTION_OUTPUT), NULL);
    set_active(pair, io->awake);
}

struct chain_io *stream_pair_new(const struct chain_io_setup *setup) {
    static const struct chain_io_methods methods = {
        .open = open_pair,
        .close = close_pair,
        .node_id = node_id,
        .update_properties = update_properties,
        .update_params = update_params,
        .set_awake = set_awake,
        .set_latency = set_latency,
        .want_links = want_links,
        .tick = follow_rate,
    };
    struct stream_pair *pair = calloc(1, sizeof *pair);
    if (!pair)
        return NULL;
    const bool sink = setup->config->node == NODE_SINK;
    pair->io.methods = &methods;
    pair->io.volume = &pair->volume;
    pair->setup = *setup;
    pair->channels = setup->config->plan.channels;
    pair->front = sink ? &pair->capture : &pair->playback;
    pair->back = sink ? &pair->playback : &pair->capture;
    pair->converter.session = setup->session;
    return &pair->io;
}
