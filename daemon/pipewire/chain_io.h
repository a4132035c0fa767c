/* What carries a chain's audio in and out of PipeWire's graph, and calls its handle. There are two
 * kinds: stream_pair.h and filter.h. Main thread only. */
#pragma once

#include <spa/param/latency-utils.h>

#include "daemon/pipewire/dropouts.h"
#include "daemon/pipewire/patch.h"
#include "daemon/pipewire/session.h"
#include "daemon/pipewire/volume.h"
#include "daemon/realtime/handle.h"

struct chain_io_events {
    void (*running)(void *user, bool running);     /* whether blocks come; it may repeat itself */
    void (*failed)(void *user, const char *error); /* `error` is NULL if a node was removed */
    void (*props)(void *user, const struct spa_pod *props); /* set on the node that users pick */
    void (*volume_moved)(void *user);                       /* as `moved` of volume_open() */
    void *user;
};

/* All that it points at outlasts the chain_io. The config may change, but never so that
 * node_config_same_nodes() would tell. */
struct chain_io_setup {
    struct session *session;
    struct chain_handle *handle;
    const struct chain_config *config;
    struct chain_io_events events;
};

/* The first member of each kind's own struct, so free() takes it. Only that kind sets its flags. */
struct chain_io {
    const struct chain_io_methods *methods;
    struct dropouts dropouts;
    struct volume *volume; /* its slider, or NULL */
    int latency;           /* the chain's own, in frames, as last reported */
    bool awake;
    bool must_pause[2]; /* by side: so that its ports can change */
};

struct chain_io_methods {
    /* Makes the nodes. Events come from the start of the first until the end of the second. */
    void (*open)(struct chain_io *io);
    void (*close)(struct chain_io *io);

    /* Of the node that takes or gives its audio; SPA_ID_INVALID until PipeWire has it. */
    uint32_t (*node_id)(const struct chain_io *io, enum pw_direction side);

    /* On the node that users pick. */
    void (*update_properties)(struct chain_io *io, const struct spa_dict *properties);
    void (*update_params)(struct chain_io *io, const struct spa_pod **params, int count);

    /* The rest are not for one that has failed. */
    void (*set_awake)(struct chain_io *io, bool awake);
    void (*set_latency)(struct chain_io *io, int frames);

    /* Gets ports that suit the patch, and names their links. It is NULL for a side with no device.
     */
    void (*want_links)(struct chain_io *io, enum pw_direction side, const struct patch *patch);

    /* A few times a second while it runs. May be NULL. */
    void (*tick)(struct chain_io *io);
};

/* That of what lies on one side of the chain, with the chain's own added, for the other side. */
enum { LATENCY_POD_SIZE = 512 };
static inline const struct spa_pod *chain_io_build_latency(const struct chain_io *io,
                                                           struct spa_latency_info beyond,
                                                           uint8_t bytes[LATENCY_POD_SIZE]) {
    beyond.min_rate += (uint32_t)io->latency;
    beyond.max_rate += (uint32_t)io->latency;
    return spa_latency_build(&SPA_POD_BUILDER_INIT(bytes, LATENCY_POD_SIZE), SPA_PARAM_Latency,
                             &beyond);
}
