/* The stretch of time that one block of frames plays in. */
#pragma once

#include <stdint.h>

struct span {
    uint64_t start; /* of the first frame, by the graph's clock: about when its callback comes */
    int frames;
    uint32_t rate;
};
