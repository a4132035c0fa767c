/* How sweepctl finds the daemons that its user runs: each keeps a file in
 * $XDG_RUNTIME_DIR/sweepd, locked for as long as it lives. Without that folder there are none. */
#pragma once

#include <limits.h>

#include "daemon/base/net.h"

struct beacon;

/* Replaces `old`, which may be NULL, as the result may. `config` is NULL for the built-in one. */
MUST_USE struct beacon *beacon_raise(struct beacon *old, const char *address, int port,
                                     const char *config);
void beacon_lower(struct beacon *beacon);

struct sighting {
    char address[NET_TEXT_SIZE];
    int port;
    char config[PATH_MAX]; /* absolute; empty for the built-in one */
};

/* Fills in at most `most`, and returns their number. */
int beacon_find(struct sighting *sightings, int most);
