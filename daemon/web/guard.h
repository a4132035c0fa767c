/* Keeps other sites' pages out. A page can open a WebSocket to any address, so its Origin is
 * checked; and it can point its own name at this machine, so the Host is too. */
#pragma once

#include "config/plan.h"

/* An empty header is one that was not sent. Returns NULL, or why the request is refused. */
const char *guard_check(const char *host, const char *origin, struct strings names);

/* This machine's names, then `extra`. */
struct strings guard_names(struct arena *arena, struct strings extra);
