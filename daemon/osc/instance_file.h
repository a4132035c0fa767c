/* How sweepctl finds the daemons that its user runs: each keeps a file in
 * $XDG_RUNTIME_DIR/sweepd, locked for as long as it lives. Without that folder there are none. */
#pragma once

#include <limits.h>

#include "daemon/base/net.h"

struct instance_file;

/* Replaces `old`, which may be NULL, as the result may. `config` is NULL for the built-in one. */
MUST_USE struct instance_file *instance_file_write(struct instance_file *old, const char *address,
                                                   int port, const char *config);
void instance_file_remove(struct instance_file *file);

struct running_daemon {
    char address[NET_TEXT_SIZE];
    int port;
    char config[PATH_MAX]; /* absolute; empty for the built-in one */
};

/* Fills in at most `most`, and returns their number. */
int instance_files_read(struct running_daemon *daemons, int most);
