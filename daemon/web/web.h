/* OSCQuery, the touch panel and Zeroconf. They follow reloads. */
#pragma once

#include "daemon/osc/osc.h"

struct web;

MUST_USE struct web *web_start(struct core *core,
                               struct osc *osc); /* NULL, with the cause logged */
void web_stop(struct web *web);
