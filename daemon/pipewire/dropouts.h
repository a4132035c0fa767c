/* Counts the cycles of the graph that a chain has missed, whoever was late. */
#pragma once

#include <spa/node/io.h>
#include <stdatomic.h>

/* Starts zeroed. */
struct dropouts {
    /* Audio thread. */
    uint32_t clock_id, rate;
    uint64_t position, duration;
    atomic_bool watched, in_step;
    atomic_uint played, lost;

    /* Main thread. */
    unsigned played_seen, lost_seen;
    uint64_t played_at, lost_at;
};

/* Audio thread, for each block that went all the way through the chain. */
void dropouts_count(struct dropouts *dropouts, const struct spa_io_clock *clock);

/* Main thread. A start or a stop is no dropout. */
void dropouts_restart(struct dropouts *dropouts);

/* Main thread. Nothing is missed while there is no device to miss it. */
void dropouts_watch(struct dropouts *dropouts, bool watched);

/* Main thread, a few times a second while the chain runs. */
void dropouts_tick(struct dropouts *dropouts);

#define DROPOUTS_SHOWN_SECONDS 30
bool dropouts_are_recent(const struct dropouts *dropouts);
bool dropouts_are_total(const struct dropouts *dropouts); /* no block has come for a while */
