/* A sink's or a source's volume slider. A stream's converter would apply it in one step, and on a
 * sink before the effects. So the converter only shows it, and it is applied here. */
#pragma once

#include <pipewire/pipewire.h>
#include <spa/pod/builder.h>
#include <stdatomic.h>

#include "dsp/bounds.h"
#include "dsp/engine/ramp.h"

struct volume {
    int channels;
    uint32_t positions[DSP_MAX_CHANNELS];

    /* Main thread. */
    struct pw_stream *stream;
    float master, levels[DSP_MAX_CHANNELS];
    bool muted;
    void (*moved)(void *user);
    void *user;
    struct pw_proxy *proxy;
    struct spa_hook proxy_listener, listener;

    _Atomic float gains[DSP_MAX_CHANNELS], ceiling;
    atomic_bool heard; /* since the last start, so a change must glide */

    /* Audio thread. */
    struct ramp ramps[DSP_MAX_CHANNELS];
};

/* `positions` are PipeWire's numbers. `moved` is called after each change, and must send the
 * stream's Props again: a converter that has never run does not announce its own. */
void volume_open(struct volume *volume, struct pw_stream *stream, const uint32_t *positions,
                 int channels, void (*moved)(void *user), void *user);
void volume_close(struct volume *volume);

/* The stream has paused, so its next block takes the volume with no glide. */
void volume_restart(struct volume *volume);

/* Once the stream has its id. */
void volume_intercept(struct volume *volume);

/* Takes what Props say of it, if anything. */
void volume_take(struct volume *volume, const struct spa_pod *props);

/* Adds its part to a further Props object of the stream. WirePlumber 0.5 saves the mute and the
 * master volume of a node's last one, even if that has none. */
void volume_describe(const struct volume *volume, struct spa_pod_builder *builder);

/* The loudest channel's gain, whether muted or not. */
float volume_gain(const struct volume *volume);

/* A slider above 100% never takes the output past this. */
void volume_set_ceiling(struct volume *volume, float db);

/* Audio thread. A channel may be NULL. */
void volume_apply(struct volume *volume, float *const *out, int frames, uint32_t rate);
