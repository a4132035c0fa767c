#include "dsp/engine/wet_path.h"

#include <pthread.h>
#include <stdalign.h>
#include <string.h>

enum { OWN, STAND_IN, RUNNERS };

struct wet_path {
    const struct workspace *space;
    struct param_set *params;
    struct unit_instance *instance; /* a reference */
    struct unit_instance *stand_in; /* a reference, for the path before; or NULL */
    const struct instance_spec *spec;
    const struct param_buffer *sync; /* or NULL */
    bool shared;

    /* The audio thread's. */
    struct unit_instance *running[RUNNERS]; /* either may be NULL */
    bool vacated;
    struct fade duck; /* half of a switch that has no twin: to the dry signal, or back */
    bool ducking;     /* the first half */

    /* While it is synced, the beat that the kernel last got, and that from before the switch. A
     * tempo of 0 is none. */
    struct beat heard, leaving;
};

/* A worker may share a path's instance while the main thread replaces it. */
static pthread_mutex_t instances_lock = PTHREAD_MUTEX_INITIALIZER;

static struct unit_instance *hold_instance(const struct wet_path *path) {
    pthread_mutex_lock(&instances_lock);
    struct unit_instance *instance = instance_hold(path->instance);
    pthread_mutex_unlock(&instances_lock);
    return instance;
}

static void take_instance(struct wet_path *path, struct unit_instance *instance) {
    pthread_mutex_lock(&instances_lock);
    struct unit_instance *dropped = path->instance;
    path->instance = instance;
    pthread_mutex_unlock(&instances_lock);
    path->running[OWN] = instance;
    path->spec = instance_spec(instance);
    instance_release(dropped);
}

struct wet_path *wet_path_new(struct workspace *space, const struct instance_spec *spec,
                              struct param_set *params, const struct wet_path *namesake,
                              char error[UNIT_ERROR_SIZE]) {
    struct unit_instance *instance = namesake ? hold_instance(namesake) : NULL;
    const bool shared = instance && instance_fits(instance, spec);
    if (!shared) {
        instance_release(instance);
        instance = instance_new(spec, error);
    }
    if (!instance)
        return NULL;
    struct wet_path *path = arena_alloc(&space->arena, 1, sizeof *path);
    *path = (struct wet_path){.space = space, .params = params, .shared = shared};
    take_instance(path, instance);
    for (int i = 0; i < spec->type->param_count; i++) {
        if (spec->type->params[i].kind == PARAM_INSTANT)
            path->sync = param_set_buffers(params) + i;
    }
    return path;
}

void wet_path_free(struct wet_path *path) {
    if (!path)
        return;
    instance_release(path->stand_in);
    instance_release(path->instance);
}

bool wet_path_is_shared(const struct wet_path *path) {
    return path->shared;
}

bool wet_path_matches(const struct wet_path *path, const struct wet_path *other) {
    return instance_fits(other->instance, path->spec);
}

bool wet_path_allows_stand_in(const struct wet_path *path) {
    return instance_allows_stand_in(path->instance);
}

void wet_path_follow(struct wet_path *path, const struct wet_path *old, bool moves) {
    take_instance(path, hold_instance(old));
    instance_release(path->stand_in);
    path->stand_in = moves ? instance_new_stand_in(path->instance) : NULL;
}

static bool is_switching(const struct wet_path *path) {
    return path->ducking || path->duck.left ||
           (path->running[OWN] && instance_switch_left(path->running[OWN]));
}

/* Whether the beat has changed in a way that the unit must crossfade to. */
static bool beat_waits(const struct wet_path *path) {
    const struct beat *beat = &path->space->timeline->beat;
    return path->heard.tempo > 0 &&
           (path->spec->type->tempo_switches ? path->heard.tempo != beat->tempo
                                             : path->heard.jumps != beat->jumps);
}

/* The beat of now, without the changes that have come since `then`. */
static struct beat beat_as_of(const struct wet_path *path, const struct beat *then) {
    struct beat beat = path->space->timeline->beat;
    if (then->tempo > 0 && path->spec->type->tempo_switches)
        beat.tempo = then->tempo;
    else if (then->tempo > 0)
        beat.jumps = then->jumps;
    return beat;
}

/* The first fade of the switch that is due, in frames; -1 if none is. A vacated path leaves the
 * switch to its heir. */
static int switch_due(const struct wet_path *path) {
    int frames = param_set_switch_frames(path->params);
    if (frames < path->space->swap_frames && beat_waits(path))
        frames = path->space->swap_frames;
    if (frames < 0 || path->vacated || is_switching(path))
        return -1;
    return instance_can_crossfade(path->running[OWN]) ? frames : (frames + 1) / 2;
}

static enum entry take_waiting(struct wet_path *path) {
    path->leaving = path->heard;
    path->heard.tempo = 0;
    return param_set_take_waiting(path->params);
}

static void begin_switch(struct wet_path *path, int frames) {
    const bool fades = frames > 0 && (param_set_has_waiting(path->params) || beat_waits(path));
    if (fades && !instance_can_crossfade(path->running[OWN])) {
        path->ducking = true;
        path->duck = fade_over(frames);
        return;
    }
    const enum entry entry = take_waiting(path);
    if (fades)
        instance_begin_switch(path->running[OWN], frames, entry);
}

OUT_OF_LINE static void advance_switch(struct wet_path *path) {
    const int due = switch_due(path);
    if (due >= 0) {
        begin_switch(path, due);
    } else if (path->ducking && !path->duck.left) {
        take_waiting(path);
        path->ducking = false;
        path->duck = fade_over(path->duck.length);
    }
}

static const alignas(DSP_ALIGN) float silence[DSP_CHUNK];

OUT_OF_LINE static unsigned run_vacated(struct wet_path *path, const struct wet_call *wet,
                                        struct instance_call call) {
    const struct workspace *space = path->space;
    unsigned flags = 0;
    if (path->running[OWN]) {
        const float *fading[DSP_MAX_CHANNELS];
        for (int c = 0; wet->in && c < space->channels; c++) {
            float *faded = space->vacated_in + c * DSP_CHUNK;
            space->passes->crossfade(faded, wet->in[c], silence, wet->fade, wet->frames);
            fading[c] = faded;
        }
        struct instance_call own = call;
        own.in = wet->in ? fading : NULL;
        flags = instance_run(path->running[OWN], &own);
    }
    return path->running[STAND_IN] ? instance_run(path->running[STAND_IN], &call) : flags;
}

unsigned wet_path_run(struct wet_path *path, const struct wet_call *call) {
    if (path->ducking || param_set_switch_frames(path->params) >= 0 || beat_waits(path))
        advance_switch(path);
    const struct param_motion motion = param_set_move(path->params, call->frames);
    const bool synced = path->sync && path->sync->value > 0;
    if (synced)
        path->heard = beat_as_of(path, &path->heard);
    const bool switches = path->running[OWN] && instance_switch_left(path->running[OWN]);
    struct leaving leaving;
    if (switches) {
        leaving = param_set_move_leaving(path->params, call->frames);
        leaving.beat = beat_as_of(path, &path->leaving);
    }
    const struct instance_call work = {
        .space = path->space,
        .frames = call->frames,
        .in = call->in,
        .out = call->out,
        .params = param_set_buffers(path->params),
        .beat = synced ? &path->heard : &path->space->timeline->beat,
        .leaving = switches ? &leaving : NULL,
        .motion = motion.motion,
        .changed = motion.changed,
    };
    return path->vacated ? run_vacated(path, call, work) : instance_run(path->running[OWN], &work);
}

int wet_path_latency(const struct wet_path *path) {
    const struct unit_type *type = path->spec->type;
    return type->latency ? type->latency(&path->spec->setup, param_set_buffers(path->params)) : 0;
}

int wet_path_allpasses(const struct wet_path *path) {
    const struct unit_type *type = path->spec->type;
    return type->allpasses ? type->allpasses(&path->spec->setup, param_set_buffers(path->params))
                           : 0;
}

OUT_OF_LINE static void fill_in(struct wet_path *path, const struct wet_call *call,
                                const float *const *dry, bool empties) {
    const struct passes *passes = path->space->passes;
    alignas(DSP_ALIGN) float duck[DSP_CHUNK];
    if (path->duck.left)
        passes->fade(duck, path->duck, call->frames);
    for (uint32_t set = path->spec->setup.channel_set; set; set &= set - 1) {
        float *out = call->out + __builtin_ctz(set) * DSP_CHUNK;
        const float *filler = dry ? dry[__builtin_ctz(set)] : silence;
        if (path->duck.left && path->ducking)
            passes->crossfade(out, out, filler, duck, call->frames);
        else if (path->duck.left)
            passes->crossfade(out, filler, out, duck, call->frames);
        if (empties && path->running[OWN])
            passes->crossfade(out, out, filler, call->fade, call->frames);
        else if (empties)
            memcpy(out, filler, sizeof(float) * DSP_CHUNK);
    }
    fade_advance(&path->duck, call->frames);
}

void wet_path_fill_in(struct wet_path *path, const struct wet_call *call, const float *const *dry) {
    const bool empties = path->vacated && !path->running[STAND_IN];
    if (empties || path->duck.left)
        fill_in(path, call, dry, empties);
}

void wet_path_reset(struct wet_path *path) {
    for (int i = 0; i < RUNNERS; i++) {
        if (path->running[i])
            instance_reset(path->running[i], path->space->warm_frames);
    }
}

void wet_path_end_switch(struct wet_path *path) {
    if (path->running[OWN])
        instance_end_switch(path->running[OWN]);
    path->ducking = false;
    path->duck.left = 0;
    path->heard.tempo = 0;
}

int wet_path_next_cut(const struct wet_path *path, int frames) {
    const int due = switch_due(path);
    if (due >= 0)
        return frames_until(frames, due ? due : DSP_CHUNK);
    if (path->ducking || path->duck.left)
        return frames_until(frames, path->duck.left ? path->duck.left : path->duck.length);
    return path->running[OWN] ? frames_until(frames, instance_switch_left(path->running[OWN]))
                              : frames;
}

void wet_path_vacate(const struct wet_path *path, struct wet_path *old) {
    old->vacated = true;
    if (path->stand_in && !is_switching(old)) {
        instance_copy(path->stand_in, old->running[OWN]);
        old->running[STAND_IN] = path->stand_in;
    }
}

void wet_path_take_over(struct wet_path *path, struct wet_path *old) {
    if (old->vacated)
        instance_warm_up(path->running[OWN], path->space->warm_frames);
    path->duck = old->duck;
    path->ducking = old->ducking;
    path->heard = old->heard;
    path->leaving = old->leaving;
    old->running[OWN] = NULL;
    wet_path_end_switch(old);
}
