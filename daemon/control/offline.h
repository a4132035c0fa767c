/* One chain of a plan, driven by the daemon's own control layer, with no loop, saved state or
 * PipeWire. */
#pragma once

#include "daemon/control/message.h"
#include "daemon/control/presets.h"
#include "dsp/chain.h"

struct offline;

/* Starts at the file's values, or at those of `preset` if it is not NULL, with no glide and no
 * fade. The plan must outlast it. NULL on failure, with the cause in `error`. */
MUST_USE struct offline *offline_new(const struct plan *plan, int chain, float rate,
                                     const struct preset *preset, char error[GRAPH_ERROR_SIZE]);
void offline_free(struct offline *offline);

/* Why the message would be refused, or NULL. Every chain's addresses are known. */
MUST_USE const char *offline_check(struct offline *offline, const struct message *message);

/* A message that passed the check. It lands on the first frame of the next offline_process(),
 * which is the nearest to `seconds`. */
void offline_send(struct offline *offline, const struct message *message, double seconds);

/* As chain_process() and chain_report(). */
void offline_process(struct offline *offline, const float *const *in, float *const *out,
                     int frames);
struct chain_report offline_report(struct offline *offline);
