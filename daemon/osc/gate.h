/* Who is served, and how much of the log they may fill. */
#pragma once

#include "daemon/base/net.h"
#include "daemon/control/core.h"

struct gate;

MUST_USE struct gate *gate_new(const struct core *core); /* NULL without memory; else for free() */

/* Whether the log may get one more line about what a client did. */
bool gate_may_log(struct gate *gate);

/* net_allows(), with a note for the log and the status when it does not. */
bool gate_admits(struct gate *gate, const union net_address *sender);

/* Whether a client that reached this machine at `local` could still do so under the plan. */
bool gate_still_serves(const struct gate *gate, const union net_address *client,
                       const union net_address *local);

/* Those whom network.allow kept out. */
void gate_describe_strangers(const struct gate *gate, json_t *osc_status);
void gate_forget_strangers(struct gate *gate);
