/* Commands and queries whose time tag lies ahead. They run on the main thread at that time. */
#pragma once

#include "daemon/osc/commands.h"

enum { OSC_MAX_SCHEDULED = 16384 };

MUST_USE struct agenda *agenda_new(struct osc *osc);
void agenda_free(struct agenda *agenda);

int agenda_count(const struct agenda *agenda);
void agenda_add(struct agenda *agenda, struct osc_peer *peer, const struct action *action);
