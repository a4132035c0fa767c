/* One living unit: its state from create() to destroy(), and what runs around its kernel: the
 * warm-up, the crossfade of a switch and the catch for a runaway. Graphs share it by reference. */
#pragma once

#include "dsp/engine/workspace.h"

struct unit_instance;

/* What an instance is made from. It never changes. */
struct instance_spec {
    const struct unit_type *type;
    struct unit_setup setup;
    size_t data_size;
    bool switches; /* it has a parameter that switches */
};

/* Any thread but the audio thread. */

/* Copies what the spec points to. NULL on failure, with the cause in `error`. */
MUST_USE struct unit_instance *instance_new(const struct instance_spec *spec,
                                            char error[UNIT_ERROR_SIZE]);
struct unit_instance *instance_hold(struct unit_instance *instance);
void instance_release(struct unit_instance *instance); /* or NULL */

size_t instance_state_bytes(const struct instance_spec *spec);
bool instance_will_leap(
    const struct instance_spec *spec); /* it has leaps, and can crossfade them */
const struct instance_spec *instance_spec(const struct unit_instance *instance);

/* Whether its state would mean the same to a unit of that spec. */
bool instance_fits(const struct unit_instance *instance, const struct instance_spec *spec);

/* Whether a stand-in can be made, at no more cost than its memory. */
bool instance_allows_stand_in(const struct unit_instance *instance);

/* A second instance, for instance_copy(). NULL if none is allowed, or memory runs out. */
MUST_USE struct unit_instance *instance_new_stand_in(const struct unit_instance *instance);

/* The audio thread. */

/* Forgets all that it has heard, and then warms up. */
void instance_reset(struct unit_instance *instance, int warm_frames);

/* Its input comes in over the next frames, since a step would ring. */
void instance_warm_up(struct unit_instance *instance, int frames);

/* `from` is not in a switch. */
void instance_copy(struct unit_instance *stand_in, const struct unit_instance *from);

/* A switch copies the state to a twin, which runs on with the old choices and fades out; or the
 * kernel gets both sides, and crossfades itself. */
bool instance_can_crossfade(const struct unit_instance *instance);
void instance_begin_switch(struct unit_instance *instance, int frames, enum entry entry);
void instance_end_switch(struct unit_instance *instance);
int instance_switch_left(const struct unit_instance *instance); /* frames */

/* One chunk's work. */
struct instance_call {
    const struct workspace *space;
    int frames;
    const float *const *in; /* for each of the chain's channels, or NULL */
    float *out;             /* a signal; only the unit's own channels are written */
    const struct param_buffer *params;
    const struct beat *beat;
    const struct leaving *leaving; /* only during a switch, and without its frames */
    enum motion motion;
    bool changed; /* as in `struct block` */
};

enum { INSTANCE_RAN_AWAY = 1 << 8 }; /* so it was reset, and its output is silence */

/* Returns the kernel's UNIT_ flags, and INSTANCE_RAN_AWAY. */
unsigned instance_run(struct unit_instance *instance, const struct instance_call *call);
