/* The input of a vertex: the sum of its sources, each delayed to wait for the slowest. */
#pragma once

#include "dsp/engine/workspace.h"

struct inlet;

/* Not for the audio thread. It lives in the workspace's arena, apart from what inlet_free() frees.
 * `max_lag` is the most that any source has. NULL when memory runs out. */
MUST_USE struct inlet *inlet_new(struct workspace *space, const struct outlet *const *sources,
                                 int count, struct lag max_lag);
void inlet_free(struct inlet *inlet);

/* The rest is for the audio thread. */

/* Points `signal` at the sum of this chunk, and returns its lag. */
struct lag inlet_gather(struct inlet *inlet, const float **signal, int frames);

void inlet_clear(struct inlet *inlet);
void inlet_settle(struct inlet *inlet);

/* `frames`, or fewer if a change of lag ends sooner. */
int inlet_next_cut(const struct inlet *inlet, int frames);

/* Takes over what `old` has heard from the sources whose outlets live on. `old` may be NULL. */
void inlet_adopt(struct inlet *inlet, struct inlet *old);
