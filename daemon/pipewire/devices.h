/* The registry's nodes as devices that a chain can use. `side` is the chain's: an input device
 * feeds its PW_DIRECTION_INPUT side. */
#pragma once

#include <jansson.h>

#include "daemon/pipewire/globals.h"

/* Every chain's link group starts with this, whichever daemon hosts it. */
#define CHAIN_LINK_GROUP "sweepd-"

/* For the stream `own` of a chain that names no device: the one that a mixer moved it to, else the
 * default. It is never a chain that nobody chose for it, nor an output's monitor, nor anything that
 * would feed the chain itself. May be NULL. */
const struct global_node *devices_choose(const struct globals *globals, enum pw_direction side,
                                         const struct global_node *own);

/* The device that a name which matches none most likely means, or NULL. */
const struct global_node *devices_nearest(const struct globals *globals, enum pw_direction side,
                                          const char *name);

/* In dB, no lower than -120. */
float device_volume(const struct global_node *device, int port);

/* As `sweepctl devices --json` prints them. A new reference. */
json_t *devices_describe(const struct globals *globals);
