/* OSCQuery, the touch panel and Zeroconf. They follow reloads. */
#pragma once

#include "daemon/osc/peer.h"

struct web;

MUST_USE struct web *web_start(struct peer_context context); /* NULL, with the cause logged */
void web_stop(struct web *web);
