/* Puts to sleep the chains that nothing uses. PipeWire would run all that are linked to a device
 * whenever that runs. A sleeping chain keeps its links, and whatever is linked to it waits until it
 * has woken, so nothing is lost. */
#pragma once

#include "daemon/pipewire/chain_nodes.h"

struct idle_chain {
    struct spa_list link;
    struct chain_nodes *nodes;
    bool in_use; /* idle_follow_links() works it out anew each time */
};

/* Wakes each of a list of idle_chains, or puts it to sleep, by the links that there are now. */
void idle_follow_links(struct spa_list *chains, struct session *session);
