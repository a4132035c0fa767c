/* A delay of whole frames that keeps one path in step with a slower one. The delay can change while
 * it plays, since a bypass or a switch of model changes an effect's latency. */
#pragma once

#include "dsp/engine/workspace.h"

struct aligner;

/* For delays up to `longest`, which is above 0. It lives in the workspace's arena, apart from its
 * samples. NULL when memory runs out. Neither is for the audio thread. */
MUST_USE struct aligner *aligner_new(struct workspace *space, int longest);
void aligner_free(struct aligner *aligner);

/* The rest is for the audio thread, and takes no longer for a longer delay. NULL stands for an
 * aligner that never has anything to delay. */

/* Replaces each pointer in `signal` by one to the delayed channel, in the workspace's `aligned`. */
void aligner_run(struct aligner *aligner, int delay, const float **signal, int frames);

void aligner_clear(struct aligner *aligner);

/* Takes over the other's history, or starts cold where that does not fit. The other may run on for
 * as long as both get the same signal. */
void aligner_adopt(struct aligner *aligner, struct aligner *other);

/* The frames that a change of delay still takes. */
int aligner_change_left(const struct aligner *aligner);

/* The next delay applies with no crossfade. */
void aligner_settle(struct aligner *aligner);
