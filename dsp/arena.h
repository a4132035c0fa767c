/* Memory that is freed all at once. Not for the audio thread. */
#pragma once

#include <stddef.h>

#include "dsp/bounds.h"

/* Starts zeroed. */
struct arena {
    struct arena_page *pages;
};

/* Zeroed and aligned for any scalar. Never NULL: what an arena holds is bounded by the config
 * limits, so running out of memory here ends the process. */
void *arena_alloc(struct arena *arena, size_t count, size_t size);
char *arena_printf(struct arena *arena, const char *format, ...) PRINTF_LIKE(2, 3);

/* Returns an array with room for count + 1 items that starts with the given ones. For arrays that
 * are only ever grown by this function, one item at a time. */
void *arena_grow(struct arena *arena, void *items, size_t count, size_t size);

void arena_free(struct arena *arena);
