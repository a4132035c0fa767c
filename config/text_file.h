/* Text files as people save them. Configs, EQ files and scripts all come in through here. */
#pragma once

#include <stdbool.h>

#include "dsp/arena.h"

enum { TEXT_MAX_BYTES = 1 << 20 };

struct text {
    const char *chars; /* UTF-8 with \n line ends, terminated; NULL on failure */
    const char *error; /* then the cause, to follow the file's name */
};

/* From UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark, with any line ends. */
struct text text_decode(struct arena *arena, const char *bytes, size_t size);

/* Reads a regular file of at most `most` bytes, and decodes it. It never blocks on a pipe. */
struct text text_read(struct arena *arena, const char *path, int most);

/* `path`, taken as relative to the folder of `file`. */
const char *path_beside(struct arena *arena, const char *file, const char *path);

/* The length of the UTF-8 character at `text`, or 0 if it is not a valid one. */
int utf8_length(const unsigned char *text, size_t left);

/* The bytes of a space, a tab or a no-break space at `text`; else 0. */
int blank_length(const char *text);

/* Whether it is valid UTF-8, with no control character. */
bool text_is_plain(const char *text);

/* A copy that is valid UTF-8. Control characters but the newline become spaces, and bytes that
 * spell no character that XML allows become U+FFFD. */
const char *text_printable(struct arena *arena, const char *text);
