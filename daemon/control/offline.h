/* One chain of a plan, driven by the daemon's own tree, with no loop, saved state or PipeWire.
 * A change lands on the first frame of the next offline_process(). */
#pragma once

#include "daemon/control/tree.h"
#include "dsp/chain.h"

struct offline;

/* Starts at the file's values, or at those of `preset` if it is not NULL, with no glide and no
 * fade. The plan must outlast it. NULL when memory runs out. */
MUST_USE struct offline *offline_new(const struct plan *plan, int chain, float rate,
                                     const struct preset *preset);
void offline_free(struct offline *offline);

/* Has every chain's addresses, and the tempo. Use tree_set(); tree_schedule() always refuses. */
struct tree *offline_tree(const struct offline *offline);

/* As chain_process() and chain_report(). */
void offline_process(struct offline *offline, const float *const *in, float *const *out,
                     int frames);
struct chain_report offline_report(struct offline *offline);

void offline_load_preset(struct offline *offline, const struct preset *preset, float glide_ms);
void offline_reset(struct offline *offline);
void offline_panic(struct offline *offline);
void offline_tap(struct offline *offline); /* timed by the frames processed so far */

/* The config's preset of that name, or NULL. */
const struct preset *plan_preset(const struct plan *plan, const char *name);
