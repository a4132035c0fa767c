#include "dsp/arena.h"

#include <stdalign.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PAGE_BYTES = 16384 };

struct arena_page {
    struct arena_page *next;
    size_t used, size;
    alignas(max_align_t) unsigned char bytes[];
};

void *arena_alloc(struct arena *arena, size_t count, size_t size) {
    size_t bytes = 0;
    if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2)
        abort();
    bytes = (bytes + alignof(max_align_t) - 1) & ~(alignof(max_align_t) - 1);

    struct arena_page *page = arena->pages;
    if (!page || page->size - page->used < bytes) {
        /* A large block gets a page of its own, behind the one being filled. */
        const int large = page && bytes > PAGE_BYTES / 4;
        struct arena_page **link = large ? &page->next : &arena->pages;
        const size_t room = large || bytes > PAGE_BYTES ? bytes : PAGE_BYTES;
        page = calloc(1, sizeof *page + room);
        if (!page)
            abort();
        page->size = room;
        page->next = *link;
        *link = page;
    }
    page->used += bytes;
    return page->bytes + page->used - bytes;
}

char *arena_printf(struct arena *arena, const char *format, ...) {
    va_list args;
    va_start(args, format);
    const int length = vsnprintf(NULL, 0, format, args);
    va_end(args);
    const size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, size, 1);
    va_start(args, format);
    vsnprintf(text, size, format, args);
    va_end(args);
    return text;
}

void *arena_grow(struct arena *arena, void *items, size_t count, size_t size) {
    if (count & (count - 1))
        return items; /* capacities are powers of two */
    void *larger = arena_alloc(arena, count ? 2 * count : 1, size);
    if (count)
        memcpy(larger, items, count * size);
    return larger;
}

void arena_free(struct arena *arena) {
    while (arena->pages) {
        struct arena_page *next = arena->pages->next;
        free(arena->pages);
        arena->pages = next;
    }
}
