/* The two parts of the limiter's gain that look over a stretch of time: the hold and the attack. */
#pragma once

#include <stdint.h>

#include "dsp/math/vector.h"

INLINE float higher(float a, float b) {
    return a > b ? a : b;
}

INLINE float lower(float a, float b) {
    return a < b ? a : b;
}

enum { HOLD_PARTS = 16 };

/* The highest value of the part under way and of the HOLD_PARTS before it. */
struct hold {
    float highest, current;
};

/* `parts` has the highest value of each, and `oldest` takes turns. */
INLINE struct hold hold_end_part(struct hold hold, float parts[HOLD_PARTS], int oldest) {
    parts[oldest] = hold.current;
    hold = (struct hold){0};
    for (int i = 0; i < HOLD_PARTS; i++)
        hold.highest = higher(parts[i], hold.highest);
    return hold;
}

INLINE struct hold hold_add(struct hold hold, float x) {
    return (struct hold){higher(x, hold.highest), higher(x, hold.current)};
}

/* The sum of the last `length` values. In integers it is exact, and so returns to zero. */
struct moving_sum {
    int64_t sum;
    int at;
};

INLINE int64_t moving_sum_add(struct moving_sum *moving, int64_t *ring, int length, int64_t x) {
    moving->sum += x - ring[moving->at];
    ring[moving->at] = x;
    moving->at = moving->at + 1 < length ? moving->at + 1 : 0;
    return moving->sum;
}
