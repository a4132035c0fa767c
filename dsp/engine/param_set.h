/* The parameters of one vertex: from targets, glides and modulators to the buffers that a kernel
 * sees. They are in the order of `struct unit_plan`: the kernel's, the blend's, then the amounts.
 */
#pragma once

#include "dsp/engine/workspace.h"

struct param_set;

struct param_set_plan {
    const struct param_plan *params;
    const float *values; /* NULL for those of `params` */
    int count, kernel_count, first_amount;
    uint32_t channel_set;            /* of the chain's channels, those that the unit processes */
    const struct unit_type *leaping; /* the unit's type, if its leaps are to be switches; or NULL */
};

/* Not for the audio thread. A set lives in the workspace's arena. */

struct param_set *param_set_new(struct workspace *space, const struct param_set_plan *plan);
void param_set_add_modulation(struct param_set *set, int target, int amount,
                              const struct outlet *modulator);
void param_set_finish(struct param_set *set); /* after the last modulation */

/* At once, with no glide or crossfade; for a set that has not run yet. */
void param_set_place(struct param_set *set, int index, float value);

/* Whether the kernel's parameters are the same ones. This reads only what never changes. */
bool param_set_matches(const struct param_set *set, const struct param_set *other);

/* Finds each parameter in a set that matches, which may be running. A modulation lives on if its
 * modulator's outlet does. Returns whether `old` has modulations that do not. */
bool param_set_follow(struct param_set *set, const struct param_set *old);

/* The audio thread. */

/* A number sets out at once. A choice, a `sync` and a leap wait for
 * param_set_take_waiting(), and then this returns true. */
bool param_set_aim(struct param_set *set, int index, float value, struct glide glide);
float param_set_target(const struct param_set *set, int index);
int param_set_glide_left(const struct param_set *set, int index);

/* Has the next chunk tell the kernel that something changed. */
void param_set_touch(struct param_set *set);

/* The frames that the switch to the waiting values should take; -1 if none waits. */
int param_set_switch_frames(const struct param_set *set);

bool param_set_has_waiting(const struct param_set *set); /* false if all have been set back */
enum entry param_set_take_waiting(struct param_set *set);

/* What param_set_move() found for the kernel, as in `struct block`. */
struct param_motion {
    enum motion motion;
    bool changed;
};

/* Fills the buffers for a chunk. They last until another set of the workspace is moved. */
struct param_motion param_set_move(struct param_set *set, int frames);
void param_set_skip(struct param_set *set, int frames); /* unheard; INT_MAX ends all glides */

/* One for each parameter. The pointer never changes. */
const struct param_buffer *param_set_buffers(const struct param_set *set);

/* After each param_set_move() of a switch. The kernel's buffers and their motion, as they would
 * have been without param_set_take_waiting(). */
struct leaving param_set_move_leaving(struct param_set *set, int frames);

/* These three are for the `old` that param_set_follow() was given. */

int param_set_previous(const struct param_set *set, int index); /* its index in `old`, or -1 */

/* Glides to zero those of the modulations in `old` that do not live on. */
void param_set_let_go(const struct param_set *set, struct param_set *old);

/* Takes up each value where it is in `old`, and glides from there to its own target. */
void param_set_adopt(struct param_set *set, const struct param_set *old);
