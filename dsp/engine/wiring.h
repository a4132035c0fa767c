/* The vertices of one graph, what each needs, and the order in which they run. */
#pragma once

#include "dsp/engine/vertex.h"

struct wiring;

/* Not for the audio thread. */

/* Shares instances with `previous`, which may be NULL, or running. NULL on failure, with the cause
 * in `error`. */
MUST_USE struct wiring *wiring_new(const struct chain_plan *plan,
                                   const struct graph_options *options,
                                   const struct wiring *previous, char error[GRAPH_ERROR_SIZE]);
void wiring_free(struct wiring *wiring); /* or NULL */

/* Any thread: these never change. Vertices are numbered as the plan's units are, and the chain's
 * own comes last. */

const struct workspace *wiring_workspace(const struct wiring *wiring);
int64_t wiring_silence(const struct wiring *wiring); /* frames after which nothing is to come */
int wiring_count(const struct wiring *wiring);
struct vertex *wiring_vertex(const struct wiring *wiring, int index);
int wiring_find(const struct wiring *wiring, const char *name); /* or -1 */

struct vertex_list {
    const int *indices;
    int count;
};

/* The vertices that run, each after those that it needs: its sources and its modulators. */
struct vertex_list wiring_order(const struct wiring *wiring);
struct vertex_list wiring_needs(const struct wiring *wiring, int index);

/* The vertex that has a parameter of the plan, and the parameter's index there. */
struct vertex *wiring_owner(const struct wiring *wiring, int param, int *index);

/* Main thread. Gives `wiring`, which has not run yet, a value for each of the plan's parameters. */
void wiring_place(struct wiring *wiring, const float *values, float tempo);

/* Main thread. The input of `wiring`, which has not run yet, continues that of `old`. */
void wiring_follow(struct wiring *wiring, const struct wiring *old);

/* The audio thread. */

/* Before all else. Both last for as long as the graph runs. */
void wiring_enter(struct wiring *wiring, const struct timeline *timeline,
                  const struct keyboard *keyboard);

/* What a graph gave in one chunk. */
struct graph_output {
    const float *const *channels;
    float ceiling; /* linear, and still to be applied */
    int latency;
};

struct graph_output wiring_run(struct wiring *wiring, struct chunk chunk);

/* For a caller that runs the vertices itself: before them, and after them. If the chain is
 * `bypassed`, they are not to be run. */
void wiring_begin(struct wiring *wiring, const struct chunk *chunk, bool bypassed);
struct graph_output wiring_output(const struct wiring *wiring, const struct chunk *chunk,
                                  bool bypassed);

/* What waits for a fade to end must start on the same frame whatever the quantum is, so a chunk
 * ends where such a fade does. Call it before each chunk. */
int wiring_next_cut(struct wiring *wiring, int frames);
void wiring_unsettle(struct wiring *wiring); /* such a fade may start by itself */

void wiring_set(struct wiring *wiring, int param, float value, struct glide glide);
float wiring_target(const struct wiring *wiring, int param);
void wiring_touch(struct wiring *wiring); /* the tempo changed, or the beat jumped */
void wiring_clear(struct wiring *wiring);
void wiring_settle(struct wiring *wiring);
