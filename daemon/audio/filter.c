/* A chain as one node with input and output ports. */
#include "daemon/audio/node.h"

/* Audio thread. */
static void on_process(void *user, struct spa_io_position *position) {
    const struct node *node = user;
    const uint32_t frames = (uint32_t)position->clock.duration;
    const float *in[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    for (int c = 0; c < node->channels; c++) {
        in[c] = pw_filter_get_dsp_buffer(node->ports[PW_DIRECTION_INPUT][c], frames);
        out[c] = pw_filter_get_dsp_buffer(node->ports[PW_DIRECTION_OUTPUT][c], frames);
    }
    runner_process(node->runner, in, out, (int)frames, position->clock.rate.denom,
                   position->clock.nsec);
}

static void on_state(void *user, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error) {
    (void)old;
    struct node *node = user;
    const struct spa_io_position *position = atomic_load(&node->position);
    if (state == PW_FILTER_STATE_ERROR || state == PW_FILTER_STATE_UNCONNECTED)
        node_set_failed(node, error);
    if (state == PW_FILTER_STATE_STREAMING && position)
        runner_expect_rate(node->runner, position->clock.rate.denom);
    node_set_running(node, state == PW_FILTER_STATE_STREAMING);
}

static void on_io(void *user, void *port, uint32_t id, void *area, uint32_t size) {
    (void)size;
    struct node *node = user;
    if (!port && id == SPA_IO_Position)
        atomic_store(&node->position, area);
}

/* The library would add a changed delay only at the next change of a link, so it is done here. */
void filter_report_latency(struct node *node) {
    for (int side = 0; side < 2; side++) {
        struct spa_latency_info latency;
        spa_latency_info_combine_start(&latency, side);
        for (int c = 0; c < node->channels; c++)
            spa_latency_info_combine(&latency, node->ports[!side][c]);
        spa_latency_info_combine_finish(&latency);
        uint8_t bytes[LATENCY_POD_SIZE];
        const struct spa_pod *param = node_build_latency(node, latency, bytes);
        for (int c = 0; c < node->channels; c++)
            pw_filter_update_params(node->filter, node->ports[side][c], &param, 1);
    }
}

static void on_param(void *user, void *port, uint32_t id, const struct spa_pod *param) {
    struct spa_latency_info latency, *known = port;
    if (((struct node *)user)->closing)
        return;
    if (!port && id == SPA_PARAM_Props && param)
        controls_take(user, param);
    if (port && id == SPA_PARAM_Latency && param && spa_latency_parse(param, &latency) >= 0 &&
        latency.direction == known->direction) {
        *known = latency;
        filter_report_latency(user);
    }
}

static bool add_ports(struct node *node, enum pw_direction direction, const char *prefix) {
    for (int c = 0; c < node->channels; c++) {
        const char *position = node->config.plan.positions[c];
        char name[32];
        snprintf(name, sizeof name, "%s_%s", prefix, position);
        node->ports[direction][c] = pw_filter_add_port(
            node->filter, direction, PW_FILTER_PORT_FLAG_MAP_BUFFERS,
            sizeof(struct spa_latency_info),
            pw_properties_new(PW_KEY_FORMAT_DSP, "32 bit float mono audio", PW_KEY_PORT_NAME, name,
                              PW_KEY_AUDIO_CHANNEL, position, NULL),
            NULL, 0);
        if (!node->ports[direction][c])
            return false;
        *node->ports[direction][c] = SPA_LATENCY_INFO(SPA_DIRECTION_REVERSE(direction));
    }
    return true;
}

void filter_open(struct node *node) {
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS, .state_changed = on_state, .io_changed = on_io,
        .param_changed = on_param, .process = on_process};
    const struct spa_dict_item items[] = {{PW_KEY_MEDIA_CATEGORY, "Filter"},
                                          {PW_KEY_MEDIA_ROLE, "DSP"},
                                          {PW_KEY_NODE_WANT_DRIVER, "true"}};
    struct pw_properties *properties = node_properties(node, "");
    pw_properties_add(properties, &SPA_DICT_INIT_ARRAY(items));
    node->filter = pw_filter_new(node->session->core, "sweepd", properties);
    if (node->filter)
        pw_filter_add_listener(node->filter, &node->filter_listener, &events, node);
    if (!node->filter || !add_ports(node, PW_DIRECTION_INPUT, "input") ||
        !add_ports(node, PW_DIRECTION_OUTPUT, "output") ||
        pw_filter_connect(node->filter, PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY,
                          NULL, 0) < 0)
        node_set_failed(node, "the node could not be made");
}

void filter_close(struct node *node) {
    if (!node->filter)
        return;
    node->closing = true;
    pw_filter_destroy(node->filter);
    node->filter = NULL;
}
