#include "daemon/pipewire/filter.h"

#include <stdlib.h>

#include "daemon/pipewire/filter_port.h"
#include "daemon/pipewire/library.h"
#include "daemon/pipewire/mixer_ports.h"
#include "daemon/pipewire/node_config.h"

enum { IN = PW_DIRECTION_INPUT, OUT = PW_DIRECTION_OUTPUT };

struct filter {
    struct chain_io io;
    struct chain_io_setup setup;
    int channels;
    struct pw_filter *pw;
    struct spa_hook listener;
    struct filter_port *ports[2][DSP_MAX_CHANNELS]; /* by side */
    struct mixer_ports mixed[2];
    _Atomic(struct spa_io_position *) position;
    bool running;
    bool closing; /* its own doing, so the events that follow mean nothing */
};

/* Audio thread */

/* One side's buffers. Any may be NULL. */
struct buffers {
    struct mixer *mixer;
    int mixed_count;
    float *own[DSP_MAX_CHANNELS], *mixed[MAX_POSITIONS];
};

static void get_buffers(const struct filter *filter, int side, int channels, uint32_t frames,
                        struct buffers *buffers) {
    struct mixer *mixer = atomic_load(&filter->mixed[side].mixer);
    const int mixed_count = mixer ? mixer->positions.count : 0;
    for (int c = 0; c < channels; c++)
        buffers->own[c] = pw_filter_get_dsp_buffer(filter->ports[side][c], frames);
    for (int p = 0; p < mixed_count; p++)
        buffers->mixed[p] = pw_filter_get_dsp_buffer(mixer->ports[p], frames);
    buffers->mixer = mixer;
    buffers->mixed_count = mixed_count;
}

static void skip(float **buffers, int count, int frames) {
    for (int i = 0; i < count; i++)
        buffers[i] = buffers[i] ? buffers[i] + frames : NULL;
}

static void run(const struct filter *filter, const struct buffers *sides, int channels, int frames,
                uint32_t rate, uint64_t start) {
    struct mixer *gather = sides[IN].mixer, *scatter = sides[OUT].mixer;
    const float *in[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    for (int c = 0; c < channels; c++) {
        in[c] = sides[IN].own[c];
        out[c] = sides[OUT].own[c] || !scatter ? sides[OUT].own[c] : scatter->scratch[c];
    }
    if (gather)
        mixer_gather(gather, sides[IN].mixed, in, frames);
    handle_process(filter->setup.handle, in, out, frames, rate, start);
    if (scatter)
        mixer_scatter(scatter, out, sides[OUT].mixed, frames);
}

static void on_process(void *user, struct spa_io_position *position) {
    struct filter *filter = user;
    const struct spa_io_clock clock = position->clock;
    const int channels = filter->channels;
    struct buffers sides[2];
    get_buffers(filter, IN, channels, (uint32_t)clock.duration, &sides[IN]);
    get_buffers(filter, OUT, channels, (uint32_t)clock.duration, &sides[OUT]);
    dropouts_count(&filter->io.dropouts, &clock);
    for (uint64_t done = 0; done < clock.duration && clock.rate.denom;) {
        const int frames = (int)SPA_MIN(clock.duration - done, (uint64_t)MIXER_FRAMES);
        run(filter, sides, channels, frames, clock.rate.denom,
            clock.nsec + done * SECOND / clock.rate.denom);
        done += frames;
        FOR_EACH (side, sides, 2) {
            skip(side->own, channels, frames);
            skip(side->mixed, side->mixed_count, frames);
        }
    }
}

/* Main thread */

static struct filter *filter_of(struct chain_io *io) {
    return SPA_CONTAINER_OF(io, struct filter, io);
}

static void fail(const struct filter *filter, const char *error) {
    if (!filter->closing)
        filter->setup.events.failed(filter->setup.events.user, error);
}

static uint32_t node_id(const struct chain_io *io, enum pw_direction side) {
    (void)side;
    const struct filter *filter = SPA_CONTAINER_OF(io, const struct filter, io);
    return filter->pw ? pw_filter_get_node_id(filter->pw) : SPA_ID_INVALID;
}

static void set_awake(struct chain_io *io, bool awake) {
    const struct filter *filter = filter_of(io);
    io->awake = awake;
    library_set_filter_active(filter->setup.session->core, filter->pw, awake);
}

static void on_state(void *user, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error) {
    (void)old;
    struct filter *filter = user;
    const struct spa_io_position *position = atomic_load(&filter->position);
    if (state == PW_FILTER_STATE_ERROR && pw_filter_get_state(filter->pw, NULL) != state)
        return; /* only a notice */
    if (state == PW_FILTER_STATE_ERROR || state == PW_FILTER_STATE_UNCONNECTED)
        fail(filter, error);
    if (state == PW_FILTER_STATE_STREAMING && position)
        handle_expect_rate(filter->setup.handle, position->clock.rate.denom);
    filter->running = state == PW_FILTER_STATE_STREAMING;
    filter->setup.events.running(filter->setup.events.user, filter->running);
}

static void on_io(void *user, void *port, uint32_t id, void *area, uint32_t size) {
    (void)size;
    struct filter *filter = user;
    if (!port && id == SPA_IO_Position)
        atomic_store(&filter->position, area);
    if (port && id == SPA_IO_Buffers)
        ((struct filter_port *)port)->io = area;
}

/* When a port gets new buffers, 1.6 leaves the id of an old one in its I/O area. That buffer would
 * then be in use twice, and every block out of order for as long as the link lasts. */
static void on_buffer_removed(void *user, void *data, struct pw_buffer *buffer) {
    (void)buffer;
    const struct filter *filter = user;
    const struct filter_port *port = data;
    if (port->io && !filter->closing && !library_is_before("1.5"))
        *port->io = SPA_IO_BUFFERS_INIT;
}

static int list_ports(const struct filter *filter, int side, struct filter_port **ports) {
    const struct mixer *mixer = filter->mixed[side].mixer;
    int count = 0;
    for (int c = 0; c < filter->channels; c++)
        ports[count++] = filter->ports[side][c];
    for (int p = 0; mixer && p < mixer->positions.count; p++)
        ports[count++] = mixer->ports[p];
    return count;
}

/* The library would add a changed delay only at the next change of a link, so it is done here. */
static void report_latency(struct filter *filter) {
    struct filter_port *ports[DSP_MAX_CHANNELS + MAX_POSITIONS];
    for (int side = 0; side < 2; side++) {
        struct spa_latency_info latency;
        spa_latency_info_combine_start(&latency, side);
        for (int i = list_ports(filter, !side, ports); i-- > 0;)
            spa_latency_info_combine(&latency, &ports[i]->latency);
        spa_latency_info_combine_finish(&latency);
        uint8_t bytes[LATENCY_POD_SIZE];
        const struct spa_pod *param = chain_io_build_latency(&filter->io, latency, bytes);
        for (int i = list_ports(filter, side, ports); i-- > 0;)
            pw_filter_update_params(filter->pw, ports[i], &param, 1);
    }
}

static void set_latency(struct chain_io *io, int frames) {
    io->latency = frames;
    report_latency(filter_of(io));
}

static void on_param(void *user, void *port, uint32_t id, const struct spa_pod *param) {
    struct filter *filter = user;
    struct spa_latency_info latency;
    struct filter_port *known = port;
    if (filter->closing)
        return;
    if (!port && id == SPA_PARAM_Props && param)
        filter->setup.events.props(filter->setup.events.user, param);
    if (port && id == SPA_PARAM_Latency && param && spa_latency_parse(param, &latency) >= 0 &&
        latency.direction == known->latency.direction) {
        known->latency = latency;
        report_latency(filter);
    }
}

static bool add_ports(struct filter *filter, enum pw_direction side) {
    for (int c = 0; c < filter->channels; c++) {
        const char *position = filter->setup.config->plan.positions[c];
        if (!(filter->ports[side][c] = filter_port_add(filter->pw, side, position, false)))
            return false;
    }
    return true;
}

/* A filter that runs must be stopped first, and is then asked again. */
static void mix(struct filter *filter, enum pw_direction side, const struct positions *device,
                const struct channel_matrix *matrix) {
    const bool stale = !mixer_ports_match(&filter->mixed[side], device, matrix);
    filter->io.must_pause[side] = stale && filter->running;
    if (!stale || filter->running)
        return;
    mixer_ports_replace(&filter->mixed[side], device, matrix);
    report_latency(filter);
}

static void want_links(struct chain_io *io, enum pw_direction side, const struct patch *patch) {
    struct filter *filter = filter_of(io);
    if (!patch) {
        mix(filter, side, NULL, NULL);
        return;
    }
    const struct channel_matrix *matrix = &patch->matrix;
    const struct positions *device = &patch->device.positions;
    mix(filter, side, device, matrix->plain ? NULL : matrix);
    FOR_EACH (p, matrix->used, matrix->used_count) {
        for (int c = 0; c < patch->chain.count; c++) {
            if (matrix->plain ? matrix->gains[*p][c] == 0 : c > 0)
                continue;
            const struct global_port *own = filter_port_find(
                session_globals(filter->setup.session), node_id(io, side), side,
                matrix->plain ? patch->chain.names[c] : device->names[*p], !matrix->plain);
            if (own)
                patch_want_link(patch, own->id, *p);
        }
    }
}

static void update_properties(struct chain_io *io, const struct spa_dict *properties) {
    const struct filter *filter = filter_of(io);
    if (filter->pw)
        pw_filter_update_properties(filter->pw, NULL, properties);
}

static void update_params(struct chain_io *io, const struct spa_pod **params, int count) {
    const struct filter *filter = filter_of(io);
    if (filter->pw)
        pw_filter_update_params(filter->pw, NULL, params, (uint32_t)count);
}

static void open_filter(struct chain_io *io) {
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS,  .state_changed = on_state,          .io_changed = on_io,
        .param_changed = on_param, .remove_buffer = on_buffer_removed, .process = on_process};
    const struct spa_dict_item items[] = {{PW_KEY_MEDIA_CATEGORY, "Filter"},
                                          {PW_KEY_MEDIA_ROLE, "DSP"},
                                          {PW_KEY_NODE_WANT_DRIVER, "true"}};
    struct filter *filter = filter_of(io);
    const struct chain_config *config = filter->setup.config;
    struct pw_properties *properties = node_config_properties(config, "");
    pw_properties_add(properties, &SPA_DICT_INIT_ARRAY(items));
    /* So that its one device can suspend while the far side is paused. */
    if (!config->input != !config->output && !pw_properties_get(properties, PW_KEY_NODE_PASSIVE))
        pw_properties_set(properties, PW_KEY_NODE_PASSIVE, config->input ? "in" : "out");
    io->awake = library_filter_starts_active();
    filter->pw = pw_filter_new(filter->setup.session->core, "sweepd", properties);
    for (int side = 0; side < 2; side++)
        filter->mixed[side] =
            (struct mixer_ports){filter->setup.session, filter->pw, side, filter->channels};
    if (filter->pw)
        pw_filter_add_listener(filter->pw, &filter->listener, &events, filter);
    if (!filter->pw || !add_ports(filter, PW_DIRECTION_INPUT) ||
        !add_ports(filter, PW_DIRECTION_OUTPUT) ||
        pw_filter_connect(filter->pw,
                          PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY |
                              PW_FILTER_FLAG_INACTIVE,
                          NULL, 0) < 0)
        fail(filter, "the node could not be made");
}

static void close_filter(struct chain_io *io) {
    struct filter *filter = filter_of(io);
    atomic_store(&filter->position, NULL);
    session_barrier(filter->setup.session);
    filter->closing = true;
    if (!filter->pw)
        return;
    pw_filter_destroy(filter->pw);
    filter->pw = NULL;
    session_barrier(filter->setup.session);
    mixer_ports_close(&filter->mixed[IN]);
    mixer_ports_close(&filter->mixed[OUT]);
}

struct chain_io *filter_new(const struct chain_io_setup *setup) {
    static const struct chain_io_methods methods = {
        .open = open_filter,
        .close = close_filter,
        .node_id = node_id,
        .update_properties = update_properties,
        .update_params = update_params,
        .set_awake = set_awake,
        .set_latency = set_latency,
        .want_links = want_links,
    };
    struct filter *filter = calloc(1, sizeof *filter);
    if (!filter)
        return NULL;
    filter->io.methods = &methods;
    filter->setup = *setup;
    filter->channels = setup->config->plan.channels;
    return &filter->io;
}
