#include "daemon/pipewire/dropouts.h"

#include "daemon/base/clock.h"

#define STALL_TIME (2 * SECOND)

void dropouts_count(struct dropouts *dropouts, const struct spa_io_clock *clock) {
    const bool comparable = atomic_exchange(&dropouts->in_step, true) && dropouts->watched &&
                            clock->duration && clock->id == dropouts->clock_id &&
                            clock->rate.denom == dropouts->rate &&
                            clock->duration == dropouts->duration;
    if (comparable && clock->position >= dropouts->position + 2 * clock->duration)
        dropouts->lost += (unsigned)((clock->position - dropouts->position) / clock->duration - 1);
    dropouts->clock_id = clock->id;
    dropouts->rate = clock->rate.denom;
    dropouts->position = clock->position;
    dropouts->duration = clock->duration;
    atomic_fetch_add_explicit(&dropouts->played, 1, memory_order_relaxed);
}

void dropouts_restart(struct dropouts *dropouts) {
    atomic_store(&dropouts->in_step, false);
    dropouts->played_at = clock_now();
}

void dropouts_watch(struct dropouts *dropouts, bool watched) {
    if (watched && !dropouts->watched)
        dropouts_restart(dropouts);
    dropouts->watched = watched;
}

void dropouts_tick(struct dropouts *dropouts) {
    const unsigned played = dropouts->played, lost = dropouts->lost;
    if (played != dropouts->played_seen)
        dropouts->played_at = clock_now();
    if (lost != dropouts->lost_seen)
        dropouts->lost_at = clock_now();
    dropouts->played_seen = played;
    dropouts->lost_seen = lost;
}

bool dropouts_are_recent(const struct dropouts *dropouts) {
    return dropouts->lost != dropouts->lost_seen ||
           (dropouts->lost_at && clock_now() - dropouts->lost_at < DROPOUTS_SHOWN_SECONDS * SECOND);
}

bool dropouts_are_total(const struct dropouts *dropouts) {
    return dropouts->watched && dropouts->played == dropouts->played_seen &&
           clock_now() - dropouts->played_at > STALL_TIME;
}
