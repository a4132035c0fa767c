/* One chain in PipeWire's graph: a pair of streams for a sink or a source, or one filter. */
#pragma once

#include <spa/param/latency-utils.h>

#include "daemon/control/core.h"
#include "daemon/pipewire/dropouts.h"
#include "daemon/pipewire/session.h"
#include "daemon/pipewire/volume.h"

struct node;

/* One of a pair of streams. */
struct half {
    struct node *node;
    struct pw_stream *stream;
    struct spa_hook listener;
    struct spa_latency_info latency; /* of what it is linked to */
    uint32_t rate;
    atomic_bool streaming;
};

/* The device on one side of a chain. */
struct link_target {
    uint32_t id, serial;       /* the serial is 0 while there is none */
    uint64_t ports;            /* a bit for each of the device's that is used */
    char lacks[POSITION_SIZE]; /* a position that was picked and is not there, or empty */
    struct link_health links;
    uint64_t unready_since; /* while the chain runs and its links do not; else 0 */
};

struct node {
    struct spa_list link;
    struct core *core;
    struct session *session;
    struct chain_handle *handle;

    /* A copy, without the units: the node outlives its plan while it fades out. */
    struct arena arena;
    struct chain_config config;
    int channels;
    struct link_target targets[2]; /* by direction */

    struct half capture, playback;
    _Atomic(struct spa_io_position *) position;
    atomic_uint rate; /* of the streams */
    struct volume volume;
    struct positions asked; /* for the back's ports */
    uint64_t asked_at;

    struct pw_filter *filter;
    struct spa_hook filter_listener;
    struct filter_port *ports[2][DSP_MAX_CHANNELS]; /* by direction */
    _Atomic(struct mixer *) mixers[2];
    bool must_pause[2]; /* so that the mixer can change */

    struct pw_filter *keeper;
    bool rings; /* it has an effect whose tail is worth hearing out */
    bool awake, in_use, running, keeping, quiet;
    int quiet_ticks, off_rate_ticks;
    int latency; /* frames, as last reported */
    struct dropouts dropouts;
    unsigned troubles;  /* as last announced */
    bool failed;        /* PipeWire refused or removed it */
    bool closing;       /* its own doing, so the events that follow mean nothing */
    bool config_stale;  /* it has not seen the newest plan */
    bool values_stale;  /* its controls show old values */
    uint64_t leave_by;  /* while it fades out; else 0 */
    uint64_t return_by; /* while it waits for new links before it fades in */
    struct timer *news; /* set off when the node needs looking at */
};

/* node.c */
MUST_USE struct node *node_new(struct core *core, struct session *session, int chain,
                               struct timer *news);
void node_free(struct node *node);

enum node_fit { NODE_FITS, NODE_MUST_MOVE, NODE_MUST_GO };
enum node_fit node_fit(const struct node *node, const struct chain_config *chain,
                       const struct chain_handle *handle);
void node_update(struct node *node, const struct chain_config *chain);

/* For the node that users pick, with no suffix, or a helper of it. */
struct pw_properties *node_properties(const struct node *node, const char *suffix);
void node_set_awake(struct node *node, bool awake);
void node_set_running(struct node *node, bool running);
void node_set_failed(struct node *node, const char *error);
void node_set_params(struct node *node, const struct spa_pod **params, int count);

/* That of what lies on one side of the chain, with the chain's own added, for the other side. */
enum { LATENCY_POD_SIZE = 512 };
const struct spa_pod *node_build_latency(const struct node *node, struct spa_latency_info beyond,
                                         uint8_t bytes[LATENCY_POD_SIZE]);

/* The id of the node that takes or gives its audio; SPA_ID_INVALID until PipeWire has it. */
uint32_t node_id(const struct node *node, enum pw_direction side);

/* The name of the device that the config gives that side, or NULL. */
static inline const char *node_device(const struct node *node, enum pw_direction side) {
    return side == PW_DIRECTION_INPUT ? node->config.input : node->config.output;
}

/* Whether that side is linked to a device by sweepd, and not by its users. */
static inline bool node_needs_device(const struct node *node, enum pw_direction side) {
    return node_device(node, side) ||
           node->config.node == (side == PW_DIRECTION_INPUT ? NODE_SOURCE : NODE_SINK);
}

/* pair.c. The front is the half that users pick, and the back the one that faces a device. */
void pair_open(struct node *node);
void pair_close(struct node *node);
void pair_set_awake(struct node *node, bool awake);
void pair_report_latency(struct node *node);
void pair_follow_rate(struct node *node);

/* Has the back's converter mix between the chain's channels and ports of these positions. */
void pair_ask_for_ports(struct node *node, const struct positions *positions);

static inline struct half *pair_front(struct node *node) {
    return node->config.node == NODE_SINK ? &node->capture : &node->playback;
}

static inline struct half *pair_back(struct node *node) {
    return node->config.node == NODE_SINK ? &node->playback : &node->capture;
}

/* filter.c */
void filter_open(struct node *node);
void filter_close(struct node *node);
void filter_set_awake(struct node *node, bool awake);
void filter_report_latency(struct node *node);

/* Gives that side further ports, one for each that the matrix uses of the device, and mixes between
 * those and the chain. With no matrix it has none. */
void filter_mix(struct node *node, enum pw_direction side, const struct positions *device,
                const struct channel_matrix *matrix);

/* One of its own ports, or with `mixed` one of those further ones. May be NULL. */
const struct global_port *filter_port(const struct node *node, enum pw_direction side,
                                      const char *position, bool mixed);

/* target.c */
bool targets_are_current(const struct node *node);
void targets_choose(struct node *node);
void targets_want_links(struct node *node);
bool targets_are_ready(const struct node *node);

/* idle.c */
void idle_follow_links(struct spa_list *nodes, struct session *session);

/* keeper.c */
void keeper_follow_node(struct node *node);
void keeper_close(struct node *node);
uint32_t keeper_id(const struct node *node);
void keeper_want_link(const struct node *node);
void keeper_wake(struct node *node);
void keeper_tick(struct node *node);

/* controls.c */
void controls_describe(struct node *node);
void controls_show_values(struct node *node);
void controls_take(struct node *node, const struct spa_pod *props);
