/* How one vertex runs its instance: when a waiting choice is switched, and how the instance passes
 * from one graph to the next. */
#pragma once

#include "dsp/engine/instance.h"
#include "dsp/engine/param_set.h"

struct wet_path;

/* Not for the audio thread. The other path in each call may be running. */

/* Shares the instance of `namesake` (which may be NULL) if that fits, and otherwise creates one.
 * The path lives in the workspace's arena. NULL on failure, with the cause in `error`. */
MUST_USE struct wet_path *wet_path_new(struct workspace *space, const struct instance_spec *spec,
                                       struct param_set *params, const struct wet_path *namesake,
                                       char error[UNIT_ERROR_SIZE]);
void wet_path_free(struct wet_path *path); /* or NULL */

bool wet_path_is_shared(const struct wet_path *path); /* from wet_path_new() on */

/* These three are for the main thread. */
bool wet_path_matches(const struct wet_path *path, const struct wet_path *other);
bool wet_path_allows_stand_in(const struct wet_path *path);

/* Drops its instance for that of `old`, which matches. If that `moves`, `old` will run on. */
void wet_path_follow(struct wet_path *path, const struct wet_path *old, bool moves);

/* The audio thread. */

/* One chunk's work. */
struct wet_call {
    int frames;
    const float *const *in; /* or NULL */
    float *out;             /* a signal */
    const float *fade;      /* rises from wet_path_vacate() to wet_path_take_over() */
};

/* Starts a switch that is due, moves the parameters and runs the instance. Returns its flags. */
unsigned wet_path_run(struct wet_path *path, const struct wet_call *call);

/* The frames by which the output of that run lags. */
int wet_path_latency(const struct wet_path *path);
int wet_path_allpasses(const struct wet_path *path); /* as in `struct unit_type` */

/* After each run. Where the unit is faded out, this puts `dry` in its output; NULL is silence. */
void wet_path_fill_in(struct wet_path *path, const struct wet_call *call, const float *const *dry);

void wet_path_reset(struct wet_path *path);
void wet_path_end_switch(struct wet_path *path);
int wet_path_next_cut(const struct wet_path *path, int frames);

/* The instance that moves from `old` to `path` now hears less and less. `old` goes over to a copy
 * of it, or if there can be none, fades to its dry signal. */
void wet_path_vacate(const struct wet_path *path, struct wet_path *old);

/* From now on `path` runs the instance, and `old` does not. */
void wet_path_take_over(struct wet_path *path, struct wet_path *old);
