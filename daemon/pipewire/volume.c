#include "daemon/pipewire/volume.h"

#include <math.h>
#include <pipewire/extensions/client-node.h>
#include <spa/param/audio/raw.h>
#include <spa/param/props.h>
#include <spa/pod/iter.h>

#include "daemon/pipewire/library.h"
#include "dsp/plan.h"

#define GLIDE_MS 20.0f
#define LOUDEST 10.0f /* as in PipeWire's converter */

/* Audio thread */

static void scale(float *samples, struct ramp *ramp, int frames) {
    const int gliding = SPA_MIN(ramp->left, frames);
    const float target = ramp->target;
    for (int i = 0; i < gliding; i++) {
        const float u = (float)(ramp->left - i - 1) / (float)ramp->length;
        samples[i] *= fmaxf(target + u * (ramp->a + u * (ramp->b + u * ramp->c)), 0);
    }
    for (int i = gliding; i < frames; i++)
        samples[i] *= target;
}

void volume_apply(struct volume *volume, float *const *out, int frames, uint32_t rate) {
    const bool heard = atomic_exchange(&volume->heard, true);
    for (int c = 0; c < volume->channels; c++) {
        struct ramp *ramp = &volume->ramps[c];
        const float gain = volume->gains[c];
        if (gain != ramp->target || !heard)
            ramp_start(ramp, CURVE_LINEAR, gain, heard ? frames_from_ms(GLIDE_MS, (float)rate) : 0,
                       (float)rate);
        if (out[c] && (ramp->left || gain != 1))
            scale(out[c], ramp, frames);
        if (out[c] && (ramp->left || gain > 1)) {
            const float ceiling = volume->ceiling;
            for (int i = 0; i < frames; i++)
                out[c][i] = SPA_CLAMP(out[c][i], -ceiling, ceiling);
        }
        ramp_advance(ramp, frames);
    }
}

/* Main thread */

static float in_range(float gain) {
    return gain > 0 ? fminf(gain, LOUDEST) : 0;
}

/* A saved volume may be for other channels. */
static void take_levels(struct volume *volume, const struct spa_pod *props,
                        const struct spa_pod *array) {
    float levels[SPA_AUDIO_MAX_CHANNELS], mean = 0;
    uint32_t positions[SPA_AUDIO_MAX_CHANNELS];
    const struct spa_pod_prop *order = spa_pod_find_prop(props, NULL, SPA_PROP_channelMap);
    const int count = (int)spa_pod_copy_array(array, SPA_TYPE_Float, levels, COUNT_OF(levels));
    const int ordered =
        order ? (int)spa_pod_copy_array(&order->value, SPA_TYPE_Id, positions, COUNT_OF(positions))
              : 0;
    for (int i = 0; i < count; i++)
        mean += in_range(levels[i]) / (float)count;
    for (int c = 0; count && c < volume->channels; c++) {
        volume->levels[c] = count == volume->channels ? in_range(levels[c]) : mean;
        for (int i = 0; ordered == count && i < count; i++) {
            if (positions[i] == volume->positions[c])
                volume->levels[c] = in_range(levels[i]);
        }
    }
}

/* A converter that is given soft volumes applies those, and only shows the others. */
static void show(struct volume *volume) {
    const uint32_t count = (uint32_t)volume->channels;
    float full[DSP_MAX_CHANNELS], muted = volume->muted, off = 0;
    for (uint32_t c = 0; c < count; c++)
        full[c] = 1;
    pw_stream_set_control(volume->stream, SPA_PROP_channelVolumes, count, volume->levels,
                          SPA_PROP_mute, 1, &muted, SPA_PROP_softVolumes, count, full,
                          SPA_PROP_softMute, 1, &off, SPA_PROP_volume, 1, full, 0);
}

static bool is_volume(uint32_t key) {
    return key == SPA_PROP_volume || key == SPA_PROP_mute || key == SPA_PROP_channelVolumes;
}

void volume_take(struct volume *volume, const struct spa_pod *props) {
    const struct spa_pod_prop *prop;
    bool taken = false;
    if (!spa_pod_is_object(props))
        return;
    SPA_POD_OBJECT_FOREACH ((const struct spa_pod_object *)props, prop) {
        if (prop->key == SPA_PROP_volume)
            spa_pod_get_float(&prop->value, &volume->master);
        else if (prop->key == SPA_PROP_mute)
            spa_pod_get_bool(&prop->value, &volume->muted);
        else if (prop->key == SPA_PROP_channelVolumes)
            take_levels(volume, props, &prop->value);
        taken |= is_volume(prop->key);
    }
    if (!taken)
        return;
    volume->master = in_range(volume->master);
    for (int c = 0; c < volume->channels; c++)
        volume->gains[c] = volume->muted ? 0 : in_range(volume->master * volume->levels[c]);
    show(volume);
    volume->moved(volume->user);
}

/* Before 0.3.70, the converter gets new Props before the stream's owner does, and a block could
 * slip through at the new volume. So there they are read off the wire, and the keys are blanked. */
static int on_set_param(void *user, uint32_t id, uint32_t flags, const struct spa_pod *props) {
    (void)flags;
    struct spa_pod_prop *prop;
    if (id != SPA_PARAM_Props || !props || !spa_pod_is_object(props))
        return 0;
    volume_take(user, props);
    SPA_POD_OBJECT_FOREACH ((const struct spa_pod_object *)props, prop) {
        if (is_volume(prop->key) || prop->key == SPA_PROP_channelMap)
            prop->key = SPA_PROP_unknown;
    }
    return 0;
}

static void let_go(void *user) {
    struct volume *volume = user;
    if (volume->proxy) {
        spa_hook_remove(&volume->listener);
        spa_hook_remove(&volume->proxy_listener);
    }
    volume->proxy = NULL;
}

void volume_restart(struct volume *volume) {
    atomic_store(&volume->heard, false);
}

void volume_intercept(struct volume *volume) {
    static const struct pw_proxy_events proxy_events = {PW_VERSION_PROXY_EVENTS, .destroy = let_go};
    static const struct pw_client_node_events events = {PW_VERSION_CLIENT_NODE_EVENTS,
                                                        .set_param = on_set_param};
    if (volume->proxy || !library_is_before("0.3.70") ||
        !(volume->proxy = library_node_proxy(pw_stream_get_core(volume->stream),
                                             pw_stream_get_node_id(volume->stream))))
        return;
    pw_proxy_add_listener(volume->proxy, &volume->proxy_listener, &proxy_events, volume);
    pw_proxy_add_object_listener(volume->proxy, &volume->listener, &events, volume);
    struct spa_list *own = &volume->listener.link, *head = own->next;
    spa_list_remove(own);
    spa_list_prepend(head, own);
}

void volume_describe(const struct volume *volume, struct spa_pod_builder *builder) {
    if (volume->stream)
        spa_pod_builder_add(builder, SPA_PROP_volume, SPA_POD_Float(volume->master), SPA_PROP_mute,
                            SPA_POD_Bool(volume->muted), 0);
}

float volume_gain(const struct volume *volume) {
    float loudest = 0;
    FOR_EACH (level, volume->levels, volume->channels)
        loudest = fmaxf(loudest, *level);
    return loudest * volume->master;
}

void volume_set_ceiling(struct volume *volume, float db) {
    volume->ceiling = ceiling_gain(db);
}

void volume_open(struct volume *volume, struct pw_stream *stream, const uint32_t *positions,
                 int channels, void (*moved)(void *user), void *user) {
    volume->stream = stream;
    volume->moved = moved;
    volume->user = user;
    volume->channels = channels;
    volume->master = 1;
    for (int c = 0; c < channels; c++) {
        volume->positions[c] = positions[c];
        volume->gains[c] = volume->levels[c] = 1;
    }
}

void volume_close(struct volume *volume) {
    let_go(volume);
    volume->stream = NULL;
}
