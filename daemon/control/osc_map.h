/* The entries of osc.map that do more than set parameters. A message to one is replaced by a
 * message to each of its targets. Main thread only. */
#pragma once

#include <jansson.h>

#include "daemon/control/command.h"

/* Starts zeroed. */
struct osc_map {
    json_t *positions; /* by address, of each argument: where the controls with pickup last were */
};

void osc_map_clear(struct osc_map *map);
void osc_map_follow(struct osc_map *map,
                    const struct maps *maps); /* forgets the controls that left */

/* While a control is to be learnt, offers it the bundle's unknown addresses. */
void osc_map_learn(const struct command_context *context, struct bundle *bundle);

/* A message with bad arguments stays, for the check to refuse. */
void osc_map_expand(struct osc_map *map, const struct command_context *context,
                    struct bundle *bundle);
