#include "config/text_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REPLACEMENT 0xfffdU

/* Where Windows-1252 differs from Latin-1: 0x80 to 0x9f. */
static const uint16_t windows_extras[32] = {
    0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178};

struct utf8_writer {
    char *end;
    bool after_return, has_nul;
};

static void put(struct utf8_writer *out, uint32_t code) {
    const bool second_half = code == '\n' && out->after_return;
    out->after_return = code == '\r';
    out->has_nul |= code == 0;
    if (second_half || code == 0xfeff || code == 0x1a) /* a mark; the end-of-file sign of DOS */
        return;
    if (code < 0x80) {
        *out->end++ = (char)(code == '\r' ? '\n' : code);
        return;
    }
    int shift = code < 0x800 ? 6 : code < 0x10000 ? 12 : 18;
    *out->end++ = (char)(0xff80 >> shift / 6 | code >> shift);
    while ((shift -= 6) >= 0)
        *out->end++ = (char)(0x80 | (code >> shift & 0x3f));
}

static uint32_t utf8_code(const unsigned char *text, int length) {
    uint32_t code = length == 1 ? text[0] : text[0] & (0x7fU >> length);
    for (int i = 1; i < length; i++)
        code = code << 6 | (text[i] & 0x3fU);
    return code;
}

int utf8_length(const unsigned char *text, size_t left) {
    static const uint32_t lowest[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (text[0] < 0x80)
        return 1;
    const int length = 2 + (text[0] >= 0xe0) + (text[0] >= 0xf0);
    if (text[0] < 0xc0 || text[0] > 0xf4 || (size_t)length > left)
        return 0;
    for (int i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
    }
    const uint32_t code = utf8_code(text, length);
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    const bool excluded = code == 0xfffe || code == 0xffff || code > 0x10ffff;
    return code < lowest[length] || surrogate || excluded ? 0 : length;
}

/* Byte by byte, since a file that two editors have touched can hold both encodings. */
static void decode_bytes(struct utf8_writer *out, const unsigned char *in, size_t size) {
    for (size_t at = 0; at < size;) {
        const int length = utf8_length(in + at, size - at);
        if (length)
            put(out, utf8_code(in + at, length));
        else
            put(out, in[at] < 0xa0 ? windows_extras[in[at] & 0x1f] : in[at]);
        at += length ? (size_t)length : 1;
    }
}

static void decode_utf16(struct utf8_writer *out, const unsigned char *in, size_t size, int high) {
    for (size_t at = 0; at + 1 < size; at += 2) {
        uint32_t code = (uint32_t)in[at + high] << 8 | in[at + !high];
        const uint32_t next = at + 3 < size ? in[at + 2 + high] << 8 | in[at + 2 + !high] : 0;
        if (code >> 10 == 0x36 && next >> 10 == 0x37) {
            code = 0x10000 + ((code & 0x3ff) << 10 | (next & 0x3ff));
            at += 2;
        }
        put(out, code >> 11 == 0x1b || code == 0xfffe || code == 0xffff ? REPLACEMENT : code);
    }
}

struct text text_decode(struct arena *arena, const char *bytes, size_t size) {
    const unsigned char *in = (const unsigned char *)bytes;
    char *chars = arena_alloc(arena, size + 1, 3);
    struct utf8_writer out = {.end = chars};
    if (size >= 2 && ((in[0] == 0xff && in[1] == 0xfe) || (in[0] && !in[1])))
        decode_utf16(&out, in, size, 1);
    else if (size >= 2 && ((in[0] == 0xfe && in[1] == 0xff) || (!in[0] && in[1])))
        decode_utf16(&out, in, size, 0);
    else
        decode_bytes(&out, in, size);
    if (out.has_nul)
        return (struct text){.error = "it is not text: it holds zero bytes. Save it as UTF-8"};
    return (struct text){.chars = chars};
}

/* With the cause from errno. */
static struct text failure(struct arena *arena) {
    char buffer[128];
    return (struct text){.error =
                             arena_printf(arena, "%s", strerror_r(errno, buffer, sizeof buffer))};
}

static struct text read_open_file(struct arena *arena, int fd, int most) {
    struct stat info;
    if (fstat(fd, &info) < 0)
        return failure(arena);
    if (!S_ISREG(info.st_mode))
        return (struct text){.error = S_ISDIR(info.st_mode) ? "it is a folder, not a file"
                                                            : "it is not a regular file"};
    if (info.st_size > most)
        return (struct text){
            .error = arena_printf(arena, "it is larger than the limit of %d MiB", most >> 20)};
    char *bytes = arena_alloc(arena, (size_t)info.st_size, 1);
    size_t size = 0;
    for (ssize_t got = 1; got && size < (size_t)info.st_size; size += (size_t)got) {
        got = TEMP_FAILURE_RETRY(read(fd, bytes + size, (size_t)info.st_size - size));
        if (got < 0)
            return failure(arena);
    }
    return text_decode(arena, bytes, size);
}

struct text text_read(struct arena *arena, const char *path, int most) {
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return failure(arena);
    const struct text text = read_open_file(arena, fd, most);
    close(fd);
    return text;
}

const char *path_beside(struct arena *arena, const char *file, const char *path) {
    const char *slash = path[0] == '/' ? NULL : strrchr(file, '/');
    return arena_printf(arena, "%.*s%s", slash ? (int)(slash + 1 - file) : 0, file, path);
}

int blank_length(const char *text) {
    if (*text == ' ' || *text == '\t' || *text == '\f' || *text == '\v')
        return 1;
    if (strncmp(text, "\u00a0", 2) == 0)
        return 2;
    return strncmp(text, "\u202f", 3) == 0 ? 3 : 0;
}

bool text_is_plain(const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const int length = utf8_length(at, strnlen((const char *)at, 4));
        if (length == 0 || *at < ' ' || *at == 0x7f)
            return false;
        at += length;
    }
    return true;
}

const char *text_printable(struct arena *arena, const char *text) {
    static const char replacement[] = "\ufffd";
    char *const copy = arena_alloc(arena, strlen(text) + 1, sizeof replacement - 1);
    char *end = copy;
    for (const unsigned char *at = (const unsigned char *)text; *at;) {
        const int length = utf8_length(at, strnlen((const char *)at, 4));
        if (length == 0)
            end = stpcpy(end, replacement);
        else if (*at < ' ' && *at != '\n')
            *end++ = ' ';
        else
            end = mempcpy(end, at, (size_t)length);
        at += length ? length : 1;
    }
    return copy;
}
