/* A delay of whole frames, and then allpasses, that keep one path in step with a slower one. Both
 * can change while it plays, since a bypass or a switch of model changes an effect's lag. */
#pragma once

#include "dsp/engine/workspace.h"

struct aligner;

/* For lags up to `longest`, which is not none. It lives in the workspace's arena, apart from its
 * samples. NULL when memory runs out. Neither is for the audio thread. */
MUST_USE struct aligner *aligner_new(struct workspace *space, struct lag longest);
void aligner_free(struct aligner *aligner);

/* The rest is for the audio thread, and takes no longer for a longer delay. NULL stands for an
 * aligner that never has anything to delay. */

/* Replaces each pointer in `signal` by one to the delayed channel, in the workspace's `aligned`. */
void aligner_run(struct aligner *aligner, struct lag lag, const float **signal, int frames);

void aligner_clear(struct aligner *aligner);

/* Takes over the other's history, or starts cold where that does not fit. The other may run on for
 * as long as both get the same signal. */
void aligner_adopt(struct aligner *aligner, struct aligner *other);

/* The frames that are left of the change of lag that ends first. */
int aligner_change_left(const struct aligner *aligner);

/* The next lag applies with no crossfade. */
void aligner_settle(struct aligner *aligner);
