/* What stands behind tree_schedule(). A timed change goes to its handle ahead of its time, so that
 * it lands on its frame, and enters the tree when it is due. */
#pragma once

#include "daemon/control/rack.h"

MUST_USE struct schedule *schedule_new(struct rack *rack);
void schedule_free(struct schedule *schedule);

/* Call it when the rack has its new table, and the old one has not been freed yet. */
void schedule_follow_reload(struct schedule *schedule);
