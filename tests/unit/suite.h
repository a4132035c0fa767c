/* Each test program defines test_suite(); main.c runs it. */
#pragma once

#include <check.h>
#include <stdint.h>

Suite *test_suite(void);

/* Seeded random numbers, the same on every machine. Any seed will do. */
static inline uint32_t random_bits(uint64_t *seed) {
    *seed = *seed * 6364136223846793005u + 1442695040888963407u;
    const uint64_t mixed = (*seed ^ (*seed >> 29)) * 0xbf58476d1ce4e5b9u;
    return (uint32_t)(mixed >> 32);
}

static inline double random_between(uint64_t *seed, double low, double high) {
    return low + (high - low) * (random_bits(seed) / 4294967296.0);
}

static inline int random_below(uint64_t *seed, int count) {
    return (int)(random_bits(seed) % (uint32_t)count);
}
