#include "dsp/setting.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_LINE = 1024, LONGEST_WORD = 192 };

const struct setting *setting_find(const struct setting *group, const char *name) {
    for (int i = 0; group && group->kind == SETTING_GROUP && i < group->count; i++) {
        if (strcmp(group->items[i].name, name) == 0)
            return &group->items[i];
    }
    return NULL;
}

struct setting *setting_merge(struct arena *arena, const struct setting *under,
                              const struct setting *over) {
    struct setting *merged = arena_alloc(arena, 1, sizeof *merged);
    *merged = *over;
    merged->items = arena_alloc(arena, (size_t)under->count + over->count, sizeof *merged->items);
    merged->count = 0;
    for (int i = 0; i < under->count; i++) {
        const struct setting *member = &under->items[i];
        const struct setting *own = setting_find(over, member->name);
        if (own && own->kind == SETTING_GROUP && member->kind == SETTING_GROUP)
            own = setting_merge(arena, member, own);
        merged->items[merged->count++] = own ? *own : *member;
    }
    FOR_EACH (member, over->items, over->count) {
        if (!setting_find(under, member->name))
            merged->items[merged->count++] = *member;
    }
    return merged;
}

static void add_line(struct errors *errors, const struct setting *at, int column,
                     const char *format, va_list args) {
    char message[LONGEST_LINE], place[32] = "";
    vsnprintf(message, sizeof message, format, args);
    if (at->line)
        snprintf(place, sizeof place, column ? ":%d:%d" : ":%d", at->line, column);
    char *line = arena_printf(&errors->arena, "%s%s: %s", at->file, place, message);
    text_disarm(line);
    errors->lines =
        arena_grow(&errors->arena, errors->lines, (size_t)errors->count, sizeof *errors->lines);
    errors->lines[errors->count++] = line;
}

void errors_add(struct errors *errors, const struct setting *at, const char *format, ...) {
    va_list args;
    va_start(args, format);
    add_line(errors, at, 0, format, args);
    va_end(args);
}

void errors_add_in_text(struct errors *errors, const struct setting *at, int offset,
                        const char *format, ...) {
    va_list args;
    va_start(args, format);
    add_line(errors, at, offset + (at->column ? at->column : 1), format, args);
    va_end(args);
}

static int least(int a, int b) {
    return a < b ? a : b;
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

int edit_distance(const char *a, const char *b) {
    const int a_length = (int)strnlen(a, LONGEST_WORD), b_length = (int)strnlen(b, LONGEST_WORD);
    int rows[3][LONGEST_WORD + 1] = {{0}};
    for (int j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (int i = 1; i <= a_length; i++) {
        int *now = rows[i % 3];
        const int *last = rows[(i + 2) % 3], *older = rows[(i + 1) % 3];
        now[0] = i;
        for (int j = 1; j <= b_length; j++) {
            now[j] = least(least(last[j], now[j - 1]) + 1,
                           last[j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                now[j] = least(now[j], older[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

const char *nearest_name(const char *word, const char *const *names, int count) {
    const int length = (int)strlen(word);
    const char *nearest = NULL;
    int best = least(length / 3 + 1, 4) + 1;
    for (int i = 0; i < count && length <= LONGEST_WORD; i++) {
        const int other = (int)strlen(names[i]), shorter = least(length, other);
        if (other > LONGEST_WORD)
            continue;
        int distance = edit_distance(word, names[i]);
        if (shorter >= 3 && strncmp(word, names[i], (size_t)shorter) == 0)
            distance = least(distance, 2); /* "res" for "resonance", "frequency" for "freq" */
        if (distance < best && distance < (length > other ? length : other)) {
            best = distance;
            nearest = names[i];
        }
    }
    return nearest;
}

int name_index(const char *name, const char *const *names, int count) {
    for (int i = 0; i < count; i++) {
        if (strcmp(names[i], name) == 0)
            return i;
    }
    return -1;
}

const char *names_listed(struct arena *arena, const char *const *names, int count) {
    enum { MOST = 24 };
    const char *list = count ? names[0] : "";
    for (int i = 1; i < count && i < MOST; i++)
        list = arena_printf(arena, "%s%s%s", list, i + 1 < count ? ", " : " or ", names[i]);
    return count > MOST ? arena_printf(arena, "%s, ...", list) : list;
}

/* C0 and, in UTF-8, C1: either can start a terminal's escape sequence. */
void text_disarm(char *text) {
    for (unsigned char *at = (unsigned char *)text; *at; at++) {
        if (at[0] == 0xc2 && at[1] >= 0x80 && at[1] <= 0x9f)
            at[0] = at[1] = '?';
        else if (*at < ' ' || *at == 0x7f)
            *at = '?';
    }
}
