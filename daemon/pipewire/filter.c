/* A chain as one node with input and output ports. */
#include <stdlib.h>

#include "daemon/pipewire/library.h"
#include "daemon/pipewire/mixer.h"
#include "daemon/pipewire/node.h"

#include <pipewire/extensions/client-node.h>

enum { IN = PW_DIRECTION_INPUT, OUT = PW_DIRECTION_OUTPUT, NAME_SIZE = 48 };

struct filter_port {
    struct spa_latency_info latency; /* of what it is linked to */
    struct spa_io_buffers *io;
};

/* Audio thread */

/* One side's buffers. Any may be NULL. */
struct buffers {
    struct mixer *mixer;
    float *own[DSP_MAX_CHANNELS], *mixed[MAX_POSITIONS];
};

static void get_buffers(const struct node *node, int side, uint32_t frames,
                        struct buffers *buffers) {
    buffers->mixer = atomic_load(&node->mixers[side]);
    for (int c = 0; c < node->channels; c++)
        buffers->own[c] = pw_filter_get_dsp_buffer(node->ports[side][c], frames);
    for (int p = 0; buffers->mixer && p < buffers->mixer->positions.count; p++)
        buffers->mixed[p] = pw_filter_get_dsp_buffer(buffers->mixer->ports[p], frames);
}

static void skip(float **buffers, int count, int frames) {
    FOR_EACH (buffer, buffers, count)
        *buffer = *buffer ? *buffer + frames : NULL;
}

static void run(const struct node *node, const struct buffers *sides, int frames, uint32_t rate,
                uint64_t start) {
    struct mixer *gather = sides[IN].mixer, *scatter = sides[OUT].mixer;
    const float *in[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    for (int c = 0; c < node->channels; c++) {
        in[c] = sides[IN].own[c];
        out[c] = sides[OUT].own[c] || !scatter ? sides[OUT].own[c] : scatter->scratch[c];
    }
    if (gather)
        mixer_gather(gather, sides[IN].mixed, in, frames);
    handle_process(node->handle, in, out, frames, rate, start);
    if (scatter)
        mixer_scatter(scatter, out, sides[OUT].mixed, frames);
}

static void on_process(void *user, struct spa_io_position *position) {
    struct node *node = user;
    const struct spa_io_clock clock = position->clock;
    struct buffers sides[2] = {0};
    get_buffers(node, IN, (uint32_t)clock.duration, &sides[IN]);
    get_buffers(node, OUT, (uint32_t)clock.duration, &sides[OUT]);
    dropouts_count(&node->dropouts, &clock);
    for (uint64_t done = 0; done < clock.duration && clock.rate.denom;) {
        const int frames = (int)SPA_MIN(clock.duration - done, (uint64_t)MIXER_FRAMES);
        run(node, sides, frames, clock.rate.denom, clock.nsec + done * SECOND / clock.rate.denom);
        done += frames;
        FOR_EACH (side, sides, 2) {
            skip(side->own, node->channels, frames);
            skip(side->mixed, side->mixer ? side->mixer->positions.count : 0, frames);
        }
    }
}

/* Main thread */

/* Such a library makes a filter active whatever its flags, and ignores pw_filter_set_active(). */
static bool is_always_active(void) {
    return library_is_before("0.3.71");
}

void filter_set_awake(struct node *node, bool awake) {
    struct pw_proxy *proxy =
        is_always_active()
            ? library_node_proxy(node->session->core, pw_filter_get_node_id(node->filter))
            : NULL;
    if (proxy)
        pw_client_node_set_active((struct pw_client_node *)proxy, awake);
    else
        pw_filter_set_active(node->filter, awake);
}

static void on_state(void *user, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error) {
    (void)old;
    struct node *node = user;
    const struct spa_io_position *position = atomic_load(&node->position);
    if (state == PW_FILTER_STATE_ERROR && pw_filter_get_state(node->filter, NULL) != state)
        return; /* only a notice */
    if (state == PW_FILTER_STATE_ERROR || state == PW_FILTER_STATE_UNCONNECTED)
        node_set_failed(node, error);
    if (state == PW_FILTER_STATE_STREAMING && position)
        handle_expect_rate(node->handle, position->clock.rate.denom);
    node_set_running(node, state == PW_FILTER_STATE_STREAMING);
}

static void on_io(void *user, void *port, uint32_t id, void *area, uint32_t size) {
    (void)size;
    struct node *node = user;
    if (!port && id == SPA_IO_Position)
        atomic_store(&node->position, area);
    if (port && id == SPA_IO_Buffers)
        ((struct filter_port *)port)->io = area;
}

/* When a port gets new buffers, 1.6 leaves the id of an old one in its I/O area. That buffer would
 * then be in use twice, and every block out of order for as long as the link lasts. */
static void on_buffer_removed(void *user, void *data, struct pw_buffer *buffer) {
    (void)buffer;
    const struct node *node = user;
    const struct filter_port *port = data;
    if (port->io && !node->closing && !library_is_before("1.5"))
        *port->io = SPA_IO_BUFFERS_INIT;
}

static int list_ports(const struct node *node, int side, struct filter_port **ports) {
    const struct mixer *mixer = node->mixers[side];
    int count = 0;
    for (int c = 0; c < node->channels; c++)
        ports[count++] = node->ports[side][c];
    for (int p = 0; mixer && p < mixer->positions.count; p++)
        ports[count++] = mixer->ports[p];
    return count;
}

/* The library would add a changed delay only at the next change of a link, so it is done here. */
void filter_report_latency(struct node *node) {
    struct filter_port *ports[DSP_MAX_CHANNELS + MAX_POSITIONS];
    for (int side = 0; side < 2; side++) {
        struct spa_latency_info latency;
        spa_latency_info_combine_start(&latency, side);
        for (int i = list_ports(node, !side, ports); i-- > 0;)
            spa_latency_info_combine(&latency, &ports[i]->latency);
        spa_latency_info_combine_finish(&latency);
        uint8_t bytes[LATENCY_POD_SIZE];
        const struct spa_pod *param = node_build_latency(node, latency, bytes);
        for (int i = list_ports(node, side, ports); i-- > 0;)
            pw_filter_update_params(node->filter, ports[i], &param, 1);
    }
}

static void on_param(void *user, void *port, uint32_t id, const struct spa_pod *param) {
    struct spa_latency_info latency;
    struct filter_port *known = port;
    if (((struct node *)user)->closing)
        return;
    if (!port && id == SPA_PARAM_Props && param)
        controls_take(user, param);
    if (port && id == SPA_PARAM_Latency && param && spa_latency_parse(param, &latency) >= 0 &&
        latency.direction == known->latency.direction) {
        known->latency = latency;
        filter_report_latency(user);
    }
}

static const char *name_port(char name[NAME_SIZE], enum pw_direction side, const char *position,
                             bool mixed) {
    snprintf(name, NAME_SIZE, "%s%s_%s", side == PW_DIRECTION_INPUT ? "input" : "output",
             mixed ? "_device" : "", position);
    return name;
}

const struct global_port *filter_port(const struct node *node, enum pw_direction side,
                                      const char *position, bool mixed) {
    char name[NAME_SIZE];
    return globals_port_named(session_globals(node->session), node_id(node, side),
                              name_port(name, side, position, mixed));
}

static struct filter_port *add_port(struct node *node, enum pw_direction side, const char *position,
                                    bool mixed) {
    char name[NAME_SIZE];
    struct filter_port *port = pw_filter_add_port(
        node->filter, side, PW_FILTER_PORT_FLAG_MAP_BUFFERS, sizeof *port,
        pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio", PW_KEY_PORT_NAME,
                          name_port(name, side, position, mixed), PW_KEY_AUDIO_CHANNEL, position,
                          NULL),
        NULL, 0);
    if (port)
        port->latency = SPA_LATENCY_INFO(SPA_DIRECTION_REVERSE(side));
    return port;
}

static bool add_ports(struct node *node, enum pw_direction side) {
    for (int c = 0; c < node->channels; c++) {
        if (!(node->ports[side][c] = add_port(node, side, node->config.plan.positions[c], false)))
            return false;
    }
    return true;
}

static void remove_mixer(struct node *node, struct mixer *mixer) {
    for (int p = 0; p < mixer->positions.count && mixer->ports[p]; p++) {
        ((struct filter_port *)mixer->ports[p])->io = NULL; /* it goes before the buffers do */
        pw_filter_remove_port(mixer->ports[p]);
    }
    session_barrier(node->session);
    free(mixer);
}

/* The library walks its list of ports on the audio thread, so the node is stopped while that list
 * changes. */
void filter_mix(struct node *node, enum pw_direction side, const struct positions *device,
                const struct channel_matrix *matrix) {
    struct mixer *old = node->mixers[side];
    const bool stale = old && matrix ? !mixer_matches(old, device, matrix) : old || matrix;
    node->must_pause[side] = stale && node->running;
    if (!stale || node->running)
        return;
    node->mixers[side] = NULL;
    session_barrier(node->session);
    if (old)
        remove_mixer(node, old);
    struct mixer *mixer = matrix ? mixer_new(node->channels, device, matrix) : NULL;
    bool made = true;
    for (int p = 0; mixer && made && p < mixer->positions.count; p++)
        made = (mixer->ports[p] = add_port(node, side, mixer->positions.names[p], true));
    if (made)
        node->mixers[side] = mixer;
    else
        remove_mixer(node, mixer);
    filter_report_latency(node);
}

void filter_open(struct node *node) {
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS,  .state_changed = on_state,          .io_changed = on_io,
        .param_changed = on_param, .remove_buffer = on_buffer_removed, .process = on_process};
    const struct spa_dict_item items[] = {{PW_KEY_MEDIA_CATEGORY, "Filter"},
                                          {PW_KEY_MEDIA_ROLE, "DSP"},
                                          {PW_KEY_NODE_WANT_DRIVER, "true"}};
    struct pw_properties *properties = node_properties(node, "");
    pw_properties_add(properties, &SPA_DICT_INIT_ARRAY(items));
    /* So that its one device can suspend while the far side is paused. */
    if (!node->config.input != !node->config.output &&
        !pw_properties_get(properties, PW_KEY_NODE_PASSIVE))
        pw_properties_set(properties, PW_KEY_NODE_PASSIVE, node->config.input ? "in" : "out");
    node->awake = is_always_active();
    node->filter = pw_filter_new(node->session->core, "sweepd", properties);
    if (node->filter)
        pw_filter_add_listener(node->filter, &node->filter_listener, &events, node);
    if (!node->filter || !add_ports(node, PW_DIRECTION_INPUT) ||
        !add_ports(node, PW_DIRECTION_OUTPUT) ||
        pw_filter_connect(node->filter,
                          PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY |
                              PW_FILTER_FLAG_INACTIVE,
                          NULL, 0) < 0)
        node_set_failed(node, "the node could not be made");
}

void filter_close(struct node *node) {
    if (!node->filter)
        return;
    node->closing = true;
    pw_filter_destroy(node->filter);
    node->filter = NULL;
    session_barrier(node->session);
    free(node->mixers[IN]);
    free(node->mixers[OUT]);
}
