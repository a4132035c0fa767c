/* What a user wrote, as plain data, and the errors found in it. A type that has keys of its own
 * (lists, expressions) reads them from here, and so needs no parser. */
#pragma once

#include <stdbool.h>

#include "dsp/arena.h"

enum setting_kind { SETTING_NUMBER, SETTING_BOOL, SETTING_TEXT, SETTING_LIST, SETTING_GROUP };

struct setting {
    const char *name; /* NULL in a list */
    enum setting_kind kind;
    double number; /* finite; a bool is 0 or 1 */
    const char *text;
    struct setting *items; /* of a list or group, in the order written */
    int count;
    const char *file;
    int line;
    int column; /* SETTING_TEXT: where its first character stands, from 1; 0 if not known */
};

/* Starts zeroed; release it with arena_free(&errors->arena). */
struct errors {
    struct arena arena;
    const char **lines; /* "FILE:LINE: message", with control characters made harmless */
    int count;
};

/* The member of a group, or NULL. */
const struct setting *setting_find(const struct setting *group, const char *name);

/* The members of two groups. Those of `over` win, and groups that both have are merged too. */
struct setting *setting_merge(struct arena *arena, const struct setting *under,
                              const struct setting *over);

/* Adds "FILE:LINE: message" for the place of `at`; "FILE: message" where its line is 0. */
void errors_add(struct errors *errors, const struct setting *at, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Adds "FILE:LINE:COLUMN: message" for the character at `offset` in a text. */
void errors_add_in_text(struct errors *errors, const struct setting *at, int offset,
                        const char *format, ...) PRINTF_LIKE(4, 5);

/* Letters added, dropped, changed or swapped with their neighbour, in the first 192 of each. */
int edit_distance(const char *a, const char *b);

/* The one of `names` that `word` is most likely a slip for, or NULL when none is close. */
const char *nearest_name(const char *word, const char *const *names, int count);

int name_index(const char *name, const char *const *names, int count); /* or -1 */
const char *names_listed(struct arena *arena, const char *const *names,
                         int count); /* "a, b or c" */

/* Replaces control characters, so that a user's text stays one line of text in a log. */
void text_disarm(char *text);
