/* OSC packets written byte by byte from the specification, so that no test trusts liblo twice. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Packets are values. Their bytes last until the test ends. */
struct wire {
    unsigned char *bytes;
    size_t size;
};

/* A string literal's bytes, without the zero that ends it. */
#define RAW(literal) wire_raw(literal, sizeof(literal) - 1)
struct wire wire_raw(const void *bytes, size_t size);

/* Takes a double for each of f, d, i and h, a string for s and S, and nothing for any other tag. */
struct wire wire_message(const char *address, const char *types, ...);

enum { AT_ONCE = 1 };
#define BUNDLE(time_tag, ...)                                                                      \
    wire_bundle(time_tag, (struct wire[]){__VA_ARGS__},                                            \
                sizeof((struct wire[]){__VA_ARGS__}) / sizeof(struct wire))
struct wire wire_bundle(uint64_t time_tag, const struct wire *elements, size_t count);

/* `inner` within this many bundles. */
struct wire wire_nested(struct wire inner, int depth);

/* The time tag of this many seconds from now. */
uint64_t wire_time_in(double seconds);
