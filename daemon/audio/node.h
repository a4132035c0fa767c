/* One chain in PipeWire's graph: a pair of streams for a sink or a source, or one filter. */
#pragma once

#include <spa/param/latency-utils.h>

#include "daemon/audio/session.h"
#include "daemon/core/core.h"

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

struct node {
    struct spa_list link;
    struct core *core;
    struct session *session;
    struct runner *runner;

    /* A copy, without the units: the node outlives its plan while it fades out. */
    struct arena arena;
    struct chain_config config;
    int channels;

    struct half capture, playback;
    _Atomic(struct spa_io_position *) position;
    atomic_uint rate; /* of the streams */
    struct pw_filter *filter;
    struct spa_hook filter_listener;
    /* The filter's ports, by direction. Each one's data is the latency of what it is linked to. */
    struct spa_latency_info *ports[2][DSP_MAX_CHANNELS];

    struct pw_filter *keeper;
    bool rings; /* it has an effect whose tail is worth hearing out */
    bool running, keeping;
    int quiet_ticks, off_rate_ticks;
    int latency;       /* frames, as last reported */
    bool failed;       /* PipeWire refused or removed it */
    bool closing;      /* its own doing, so the events that follow mean nothing */
    bool values_stale; /* its controls show old values */
    uint64_t leave_by; /* while it fades out; else 0 */
    bool faded;
    struct timer *news; /* set off when the node needs looking at */
};

/* node.c */
MUST_USE struct node *node_new(struct core *core, struct session *session, int chain,
                               struct timer *news);
void node_free(struct node *node);

enum node_fit { NODE_FITS, NODE_NEEDS_NEW_BACK, NODE_MUST_GO };
enum node_fit node_fit(const struct node *node, const struct chain_config *chain,
                       const struct runner *runner);
void node_update(struct node *node, const struct chain_config *chain);

/* For the node that users pick, with no suffix, or a helper of it. */
struct pw_properties *node_properties(const struct node *node, const char *suffix);
void node_set_running(struct node *node, bool running);
void node_set_failed(struct node *node, const char *error);
void node_set_params(struct node *node, const struct spa_pod **params, int count);

/* That of what lies on one side of the chain, with the chain's own added, for the other side. */
enum { LATENCY_POD_SIZE = 512 };
const struct spa_pod *node_build_latency(const struct node *node, struct spa_latency_info beyond,
                                         uint8_t bytes[LATENCY_POD_SIZE]);

/* The ids of the nodes that take and give its audio; SPA_ID_INVALID until PipeWire has them. */
uint32_t node_input_id(const struct node *node);
uint32_t node_output_id(const struct node *node);

/* pair.c. The front is the half that users pick, and the back the one that faces a device. */
void pair_open(struct node *node);
void pair_close(struct node *node);
void pair_renew_back(struct node *node);
void pair_report_latency(struct node *node);
void pair_follow_rate(struct node *node);

static inline struct half *pair_front(struct node *node) {
    return node->config.node == NODE_SINK ? &node->capture : &node->playback;
}

static inline struct half *pair_back(struct node *node) {
    return node->config.node == NODE_SINK ? &node->playback : &node->capture;
}

/* filter.c */
void filter_open(struct node *node);
void filter_close(struct node *node);
void filter_report_latency(struct node *node);

/* keeper.c */
void keeper_follow_config(struct node *node);
void keeper_close(struct node *node);
void keeper_want_link(const struct node *node);
void keeper_wake(struct node *node);
void keeper_tick(struct node *node);

/* controls.c */
void controls_describe(struct node *node);
void controls_show_values(struct node *node);
void controls_take(struct node *node, const struct spa_pod *props);
