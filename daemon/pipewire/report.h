/* PipeWire's part of the status. */
#pragma once

#include "daemon/pipewire/chain_nodes.h"

void report_session(json_t *status, const struct session *session);

/* `nodes` is NULL while the chain has none. */
void report_chain(json_t *status, const struct session *session, int chain,
                  const struct chain_nodes *nodes);

/* Logs and announces the troubles that come and go with no event. `announced` starts at 0, and is
 * kept from call to call. Returns whether there is one that only time will end. */
bool report_troubles(struct core *core, const struct chain_nodes *nodes, unsigned *announced);
