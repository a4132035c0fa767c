/* The device on one side of a chain, and the links to it. The session manager is not asked to make
 * those: it would replace a named device that is missing, play one chain into another, and record
 * the speakers for want of a microphone. */
#pragma once

#include "daemon/pipewire/chain_io.h"

/* Starts zeroed but for its first four members. Others only read the rest. */
struct link_target {
    struct session *session;
    const struct chain_config *config;
    struct chain_io *io;
    enum pw_direction side;

    uint32_t id, serial;       /* the serial is 0 while there is none */
    uint64_t ports;            /* a bit for each of the device's that is used */
    char lacks[POSITION_SIZE]; /* a position that was picked and is not there, or empty */
    struct link_health links;
    uint64_t unready_since; /* while the chain runs and its links do not; else 0 */
};

/* Takes the device that it should have now, or none. */
void link_target_choose(struct link_target *target);
bool link_target_is_current(const struct link_target *target); /* choosing would change nothing */

void link_target_want_links(struct link_target *target, bool running);

/* Its links carry sound, or it needs none. */
bool link_target_is_ready(const struct link_target *target);

/* The chain has run for a while, and its links have not. */
bool link_target_is_stuck(const struct link_target *target);
