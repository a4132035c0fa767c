/* The sizes that the engine is built around. */
#pragma once

enum {
    DSP_CHUNK = 128, /* most frames that a kernel sees in one call */
    DSP_MAX_CHANNELS = 32,
    DSP_MAX_LANES = 16, /* floats in the widest vector that any code path may use */
    DSP_ALIGN = 64,     /* of every state, scratch area and sample buffer */
    DSP_MIN_RATE = 8000,
    DSP_MAX_RATE = 384000,
};

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* An empty array may be NULL, to which not even 0 may be added. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it declares its argument. */
#define FOR_EACH(each, array, count)                                                               \
    for (__typeof__((array)[0]) *each = (array); (count) > 0 && each < (array) + (count); each++)
/* NOLINTEND(bugprone-macro-parentheses) */

#define MUST_USE __attribute__((warn_unused_result))
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

/* For what an ordinary chunk may not need: inlined, it would charge its caller for its stack. */
#define OUT_OF_LINE __attribute__((noinline))
