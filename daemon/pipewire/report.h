/* PipeWire's part of the status. */
#pragma once

#include "daemon/pipewire/node.h"

void report_session(json_t *status, const struct session *session);

/* `node` is NULL while the chain has none. */
void report_chain(json_t *status, const struct session *session, int chain,
                  const struct node *node);

/* Logs and announces the troubles that come and go with no event. Returns whether there is one that
 * only time will end. */
bool report_troubles(struct node *node);
