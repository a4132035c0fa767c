/* A token bucket, for what may happen only so often. */
#pragma once

#include <stdbool.h>

#include "daemon/base/clock.h"

/* Starts zeroed, which is full. */
struct allowance {
    uint64_t full_at;
};

static inline bool allowance_take(struct allowance *allowance, int burst, uint64_t interval) {
    const uint64_t now = clock_now();
    const uint64_t full_at = (allowance->full_at > now ? allowance->full_at : now) + interval;
    if (full_at - now > (uint64_t)burst * interval)
        return false;
    allowance->full_at = full_at;
    return true;
}
