#include "dsp/engine/instance.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/engine/auto_gain.h"

/* 240 dB above full scale: no filter's gain explains it, and the next effect cannot overflow. */
#define RUNAWAY 1e12f

struct unit_instance {
    atomic_int holders;
    struct instance_spec spec; /* it points into `tables` */
    size_t state_size, gain_size;
    void *state, *twin; /* the twin is NULL where no switch can use one */

    /* The audio thread's. */
    struct fade warm;                   /* of the input */
    struct fade switching;              /* from `twin` to `state` */
    struct fade restart;                /* of the input to `state` alone, early in a leap */
    enum entry entry;                   /* of that switch */
    struct auto_gain *gain, *twin_gain; /* in `tables`, each of `gain_size` */
    bool was_reset;                     /* since the last chunk */

    /* The setup's data, its bands' channels, and the gains. */
    alignas(DSP_ALIGN) unsigned char tables[];
};

static size_t aligned(size_t bytes) {
    return (bytes + DSP_ALIGN - 1) / DSP_ALIGN * DSP_ALIGN;
}

/* Written to, so that the audio thread meets no page fault. A state may be hundreds of megabytes,
 * so this can fail. */
static void *allocate(size_t bytes, char *error) {
    const size_t size = aligned(bytes + 1);
    void *memory = aligned_alloc(DSP_ALIGN, size);
    if (memory)
        return memset(memory, 0, size);
    snprintf(error, UNIT_ERROR_SIZE, "out of memory");
    return NULL;
}

static bool can_copy(const struct unit_type *type, size_t state_size) {
    return type->copy || (!type->create && state_size <= UNIT_SMALL_STATE);
}

static bool needs_twin(const struct instance_spec *spec, size_t state_size) {
    return (spec->switches || spec->type->leaps) && !spec->type->crossfades_itself &&
           can_copy(spec->type, state_size);
}

static size_t band_bytes(const struct unit_setup *setup) {
    return sizeof *setup->band_channels * (size_t)setup->band_count;
}

static void *create_state(const struct unit_instance *instance, char *error) {
    const struct unit_type *type = instance->spec.type;
    void *state = allocate(instance->state_size, error);
    if (!state || !type->create || type->create(state, &instance->spec.setup, error))
        return state;
    free(state);
    return NULL;
}

static void destroy_state(const struct unit_instance *instance, void *state) {
    if (state && instance->spec.type->destroy)
        instance->spec.type->destroy(state);
    free(state);
}

struct unit_instance *instance_new(const struct instance_spec *spec, char error[UNIT_ERROR_SIZE]) {
    const struct unit_setup *setup = &spec->setup;
    const size_t bands_at = aligned(spec->data_size);
    const size_t gains_at = bands_at + aligned(band_bytes(setup));
    const size_t gain_size = aligned(auto_gain_bytes(spec->type, setup->channels));
    struct unit_instance *instance = allocate(sizeof *instance + gains_at + 2 * gain_size, error);
    if (!instance)
        return NULL;
    atomic_init(&instance->holders, 1);
    instance->spec = *spec;
    instance->gain_size = gain_size;
    instance->gain = (struct auto_gain *)(instance->tables + gains_at);
    instance->twin_gain = (struct auto_gain *)(instance->tables + gains_at + gain_size);
    struct unit_setup *own = &instance->spec.setup;
    own->data = spec->data_size ? memcpy(instance->tables, setup->data, spec->data_size) : NULL;
    own->band_channels = setup->band_count ? memcpy(instance->tables + bands_at,
                                                    setup->band_channels, band_bytes(setup))
                                           : NULL;
    instance->state_size = spec->type->needs(own).state;

    const bool twins = needs_twin(spec, instance->state_size);
    instance->state = create_state(instance, error);
    instance->twin = instance->state && twins ? create_state(instance, error) : NULL;
    if (twins ? instance->twin : instance->state)
        return instance;
    instance_release(instance);
    return NULL;
}

struct unit_instance *instance_hold(struct unit_instance *instance) {
    atomic_fetch_add(&instance->holders, 1);
    return instance;
}

void instance_release(struct unit_instance *instance) {
    if (!instance || atomic_fetch_sub(&instance->holders, 1) > 1)
        return;
    destroy_state(instance, instance->twin);
    destroy_state(instance, instance->state);
    free(instance);
}

size_t instance_state_bytes(const struct instance_spec *spec) {
    const size_t size = spec->type->needs(&spec->setup).state;
    return needs_twin(spec, size) ? 2 * size : size;
}

bool instance_will_leap(const struct instance_spec *spec) {
    const struct unit_type *type = spec->type;
    return type->leaps &&
           (type->crossfades_itself || needs_twin(spec, type->needs(&spec->setup).state));
}

const struct instance_spec *instance_spec(const struct unit_instance *instance) {
    return &instance->spec;
}

static bool same_bytes(const void *a, const void *b, size_t size) {
    return size == 0 || memcmp(a, b, size) == 0;
}

bool instance_fits(const struct unit_instance *instance, const struct instance_spec *spec) {
    const struct instance_spec *own = &instance->spec;
    const struct unit_setup *a = &own->setup, *b = &spec->setup;
    return own->type == spec->type && own->switches == spec->switches && a->rate == b->rate &&
           a->channel_set == b->channel_set && a->param_count == b->param_count &&
           a->band_count == b->band_count && a->at_rest == b->at_rest &&
           own->data_size == spec->data_size && same_bytes(a->data, b->data, own->data_size) &&
           same_bytes(a->band_channels, b->band_channels, band_bytes(a));
}

bool instance_allows_stand_in(const struct unit_instance *instance) {
    return !instance->spec.type->create && can_copy(instance->spec.type, instance->state_size);
}

struct unit_instance *instance_new_stand_in(const struct unit_instance *instance) {
    char error[UNIT_ERROR_SIZE];
    struct instance_spec spec = instance->spec;
    spec.switches = false;
    return instance_allows_stand_in(instance) ? instance_new(&spec, error) : NULL;
}

static void reset_state(struct unit_instance *instance) {
    const struct unit_type *type = instance->spec.type;
    if (type->reset)
        type->reset(instance->state, &instance->spec.setup);
    else if (!type->create)
        memset(instance->state, 0, instance->state_size);
    memset(instance->gain, 0, instance->gain_size);
    instance->was_reset = true;
}

void instance_reset(struct unit_instance *instance, int warm_frames) {
    reset_state(instance);
    instance_end_switch(instance);
    instance_warm_up(instance, warm_frames);
}

void instance_warm_up(struct unit_instance *instance, int frames) {
    instance->warm = fade_over(frames);
}

static void copy_state(void *to, const struct unit_instance *from) {
    if (from->spec.type->copy)
        from->spec.type->copy(to, from->state, &from->spec.setup);
    else
        memcpy(to, from->state, from->state_size);
}

void instance_copy(struct unit_instance *stand_in, const struct unit_instance *from) {
    copy_state(stand_in->state, from);
    stand_in->warm = from->warm;
    memcpy(stand_in->gain, from->gain, from->gain_size);
    stand_in->was_reset = from->was_reset;
}

bool instance_can_crossfade(const struct unit_instance *instance) {
    return instance->twin || instance->spec.type->crossfades_itself;
}

void instance_begin_switch(struct unit_instance *instance, int frames, enum entry entry) {
    instance->entry = entry;
    if (instance->twin)
        copy_state(instance->twin, instance);
    memcpy(instance->twin_gain, instance->gain, instance->gain_size);
    instance->switching = fade_over(frames);
    if (entry == ENTRY_LEAP && instance->spec.type->restarts) {
        reset_state(instance);
        instance->restart = fade_over(2 * frames / 5);
    }
}

void instance_end_switch(struct unit_instance *instance) {
    instance->switching.left = instance->restart.left = 0;
}

int instance_switch_left(const struct unit_instance *instance) {
    return instance->switching.left;
}

static bool is_modulator(const struct unit_instance *instance) {
    return instance->spec.type->role == UNIT_MODULATOR;
}

/* Points `in` at its faded channels, in `room`. */
OUT_OF_LINE static void fade_in(struct fade *fade, const struct instance_call *call, int channels,
                                const float **in, float *room) {
    const struct passes *passes = call->space->passes;
    alignas(DSP_ALIGN) float gain[DSP_CHUNK];
    passes->fade(gain, *fade, call->frames);
    for (int c = 0; c < channels; c++, room += DSP_CHUNK) {
        passes->multiply(room, in[c], gain, call->frames);
        in[c] = room;
    }
    fade_advance(fade, call->frames);
}

static inline unsigned process(const struct unit_type *type, void *state, struct auto_gain *gain,
                               const struct block *block, const struct passes *passes) {
    const unsigned flags = type->process(state, block);
    if (type->loudness)
        auto_gain_run(gain, type, block, passes);
    return flags;
}

static void spread(float *const *out, int channels, int frames) {
    for (int c = 1; c < channels; c++)
        memcpy(out[c], out[0], sizeof(float) * frames);
}

/* Runs the twin, which still has the old values, and fades from it. Returns the flags of both. */
static unsigned fade_from_twin(struct unit_instance *instance, const struct instance_call *call,
                               struct block block, unsigned flags) {
    const struct workspace *space = call->space;
    const int channels = block.setup->channels;
    float *const *out = block.out;
    float *leaving[DSP_MAX_CHANNELS] = {0};
    for (int c = 0; c < channels; c++)
        leaving[c] = space->twin_out + c * DSP_CHUNK;
    block.out = leaving;
    block.params = call->leaving->params;
    block.motion = call->leaving->motion;
    block.changed |= instance->entry == ENTRY_LEAP;
    block.beat = &call->leaving->beat;
    const unsigned twin_flags =
        process(instance->spec.type, instance->twin, instance->twin_gain, &block, space->passes);

    if (is_modulator(instance) && !(flags & UNIT_WIDE))
        spread(out, channels, block.frames);
    if (is_modulator(instance) && !(twin_flags & UNIT_WIDE))
        spread(leaving, channels, block.frames);

    alignas(DSP_ALIGN) float gain[DSP_CHUNK];
    space->passes->fade(gain, instance->switching, block.frames);
    for (int c = 0; c < channels; c++)
        space->passes->crossfade(out[c], leaving[c], out[c], gain, block.frames);
    return flags | twin_flags;
}

OUT_OF_LINE static unsigned run_switch(struct unit_instance *instance,
                                       const struct instance_call *call, struct block block) {
    struct leaving leaving = *call->leaving;
    leaving.left = instance->switching.left;
    leaving.length = instance->switching.length;
    struct block entering = block;
    entering.entry = leaving.left == leaving.length ? instance->entry : ENTRY_NONE;
    entering.leaving = instance->twin ? NULL : &leaving;
    const float *in[DSP_MAX_CHANNELS];
    if (instance->restart.left && block.in) {
        memcpy(in, block.in, sizeof *in * (size_t)block.setup->channels);
        fade_in(&instance->restart, call, block.setup->channels, in, call->space->twin_out);
        entering.in = in;
    }
    unsigned flags = process(instance->spec.type, instance->state, instance->gain, &entering,
                             call->space->passes);
    if (instance->twin)
        flags = fade_from_twin(instance, call, block, flags);
    fade_advance(&instance->switching, block.frames);
    return flags;
}

static bool catch_runaway(struct unit_instance *instance, const struct instance_call *call,
                          float *const *out) {
    const struct instance_spec *spec = &instance->spec;
    const float limit = spec->type->runaway > 0 ? spec->type->runaway : RUNAWAY;
    bool sane = true;
    for (int c = 0; c < spec->setup.channels; c++)
        sane &= call->space->passes->peak(out[c], call->frames) < limit;
    if (sane)
        return false;
    for (int c = 0; c < spec->setup.channels; c++)
        memset(out[c], 0, sizeof(float) * DSP_CHUNK);
    instance_reset(instance, call->space->warm_frames);
    return true;
}

unsigned instance_run(struct unit_instance *instance, const struct instance_call *call) {
    const struct unit_setup *setup = &instance->spec.setup;
    const float *in[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    if (!setup->channels)
        return 0; /* a rendered file lacks the channels that it names */
    uint32_t set = setup->channel_set;
    for (int c = 0; c < setup->channels; c++, set &= set - 1) {
        in[c] = call->in ? call->in[__builtin_ctz(set)] : NULL;
        out[c] = call->out + __builtin_ctz(set) * DSP_CHUNK;
    }
    if (call->in && instance->warm.left)
        fade_in(&instance->warm, call, setup->channels, in, call->space->warmed_in);

    const struct block block = {
        .setup = setup,
        .frames = call->frames,
        .in = call->in ? in : NULL,
        .out = out,
        .params = call->params,
        .motion = call->motion,
        .changed = call->changed || instance->was_reset,
        .beat = call->beat,
        .keyboard = call->space->keyboard,
        .scratch = call->space->scratch,
    };
    instance->was_reset = false;
    unsigned flags = call->leaving ? run_switch(instance, call, block)
                                   : process(instance->spec.type, instance->state, instance->gain,
                                             &block, call->space->passes);
    if (!is_modulator(instance) && catch_runaway(instance, call, out))
        flags |= INSTANCE_RAN_AWAY;
    return flags;
}
