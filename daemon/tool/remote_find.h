/* Which daemon sweepctl talks to. */
#pragma once

#include "daemon/base/net.h"
#include "daemon/tool/tool.h"

struct remote_place {
    char host[256];
    int port;
};

/* What the flags leave open comes from the one daemon that this user runs, else from the default
 * config. False, with the cause printed, if several daemons could be meant. */
MUST_USE bool remote_find(const struct tool_options *options, struct remote_place *place);

/* Whether the flags name a daemon, or one can be seen on this machine. It prints nothing. */
bool remote_is_there(const struct tool_options *options);

/* A blocking TCP socket, or -1 with the cause printed. */
MUST_USE int remote_connect(const struct remote_place *place, int patience_ms);
