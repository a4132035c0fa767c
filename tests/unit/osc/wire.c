#include "tests/unit/osc/wire.h"

#include <check.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Each packet has a block of exactly its size, so that ASan sees a read past its end. */
struct kept {
    struct kept *next;
    _Alignas(8) unsigned char bytes[];
};
static struct kept *kept;

struct wire wire_raw(const void *bytes, size_t size) {
    struct kept *block = malloc(sizeof *block + size);
    ck_assert_ptr_nonnull(block);
    block->next = kept;
    kept = block;
    return (struct wire){memcpy(block->bytes, bytes, size), size};
}

struct draft {
    FILE *stream;
    char *bytes;
    size_t size;
};

static void begin(struct draft *draft) {
    draft->stream = open_memstream(&draft->bytes, &draft->size);
    ck_assert_ptr_nonnull(draft->stream);
}

static struct wire finish(struct draft *draft) {
    ck_assert_int_eq(fclose(draft->stream), 0);
    const struct wire wire = wire_raw(draft->bytes, draft->size);
    free(draft->bytes);
    return wire;
}

static void put_integer(FILE *stream, uint64_t value, int size) {
    while (size--)
        (void)fputc((int)(value >> 8 * size & 0xff), stream);
}

static void put_string(FILE *stream, const char *text) {
    (void)fputs(text, stream);
    put_integer(stream, 0, 4 - (int)(ftell(stream) % 4));
}

static void put_number(FILE *stream, char type, double number) {
    const union {
        float number;
        uint32_t bits;
    } narrow = {(float)number};
    const union {
        double number;
        uint64_t bits;
    } wide = {number};
    if (type == 'f')
        put_integer(stream, narrow.bits, 4);
    else if (type == 'd')
        put_integer(stream, wide.bits, 8);
    else
        put_integer(stream, (uint64_t)(int64_t)number, type == 'i' ? 4 : 8);
}

struct wire wire_message(const char *address, const char *types, ...) {
    struct draft draft;
    begin(&draft);
    put_string(draft.stream, address);
    (void)fputc(',', draft.stream);
    put_string(draft.stream, types);
    va_list list;
    va_start(list, types);
    for (; *types; types++) {
        if (strchr("fdih", *types))
            put_number(draft.stream, *types, va_arg(list, double));
        else if (strchr("sS", *types))
            put_string(draft.stream, va_arg(list, const char *));
    }
    va_end(list);
    return finish(&draft);
}

static void put_header(FILE *stream, uint64_t time_tag) {
    put_string(stream, "#bundle");
    put_integer(stream, time_tag, 8);
}

struct wire wire_bundle(uint64_t time_tag, const struct wire *elements, size_t count) {
    struct draft draft;
    begin(&draft);
    put_header(draft.stream, time_tag);
    for (size_t i = 0; i < count; i++) {
        put_integer(draft.stream, elements[i].size, 4);
        (void)fwrite(elements[i].bytes, 1, elements[i].size, draft.stream);
    }
    return finish(&draft);
}

struct wire wire_nested(struct wire inner, int depth) {
    enum { PER_LEVEL = 20 };
    struct draft draft;
    begin(&draft);
    while (depth--) {
        put_header(draft.stream, AT_ONCE);
        put_integer(draft.stream, inner.size + (size_t)depth * PER_LEVEL, 4);
    }
    (void)fwrite(inner.bytes, 1, inner.size, draft.stream);
    return finish(&draft);
}

uint64_t wire_time_in(double seconds) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    const double offset = (seconds + (double)now.tv_nsec * 1e-9) * 0x1p32;
    return (((uint64_t)now.tv_sec + 2208988800u) << 32) + (uint64_t)(int64_t)offset;
}
