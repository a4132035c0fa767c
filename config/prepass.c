#include "config/prepass.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/lexer.h"
#include "config/text_file.h"

enum { MAX_INCLUDE_DEPTH = 8, MAX_INCLUDES = 1024, MAX_NESTING = 16 };
enum { MAX_KEYS = 1024, MAX_ITEMS = 4096, MAX_STRING = 4096, MAX_NAME = 64 };

struct pass {
    struct arena *arena;
    struct load_report *report;
    struct errors *errors;
    FILE *out;
    struct clean_text clean;
    struct lexer files[MAX_INCLUDE_DEPTH + 1];
    int depth, includes;
    size_t bytes;
    struct token token; /* the next one to deal with */
    bool in_list;
};

void report_add_file(struct load_report *report, const char *path) {
    struct strings *files = &report->files;
    struct arena *arena = &report->errors.arena;
    if (name_index(path, files->items, files->count) >= 0)
        return;
    files->items = arena_grow(arena, files->items, (size_t)files->count, sizeof *files->items);
    files->items[files->count++] = arena_printf(arena, "%s", path);
}

static const char *open_include(struct pass *pass, const char *path) {
    if (pass->depth == MAX_INCLUDE_DEPTH)
        return "includes go more than 8 deep; does a file include itself?";
    if (++pass->includes > MAX_INCLUDES)
        return "there are more than 1024 includes";
    report_add_file(pass->report, path);
    const struct text text = text_read(pass->arena, path, TEXT_MAX_BYTES);
    if (!text.chars)
        return text.error;
    pass->bytes += strlen(text.chars);
    if (pass->bytes > TEXT_MAX_BYTES)
        return "with it, the config passes the limit of 1 MiB";
    pass->files[++pass->depth] = lexer_open(path, text.chars, pass->errors);
    return NULL;
}

static bool include(struct pass *pass) {
    const struct token name = lexer_next(&pass->files[pass->depth], false);
    if (name.kind != TOKEN_STRING) {
        if (name.kind != TOKEN_BAD)
            errors_add(pass->errors, &pass->token.place, "@include takes a file name in quotes");
        return false;
    }
    const char *written = arena_printf(pass->arena, "%.*s", name.length - 2, name.start + 1);
    const char *path = path_beside(pass->arena, name.place.file, written);
    const char *error = open_include(pass, path);
    if (error)
        errors_add(pass->errors, &name.place, "cannot include %.300s: %s", path, error);
    return !error;
}

static void advance(struct pass *pass) {
    for (;;) {
        pass->token = lexer_next(&pass->files[pass->depth], pass->in_list);
        if (pass->errors->count >= CONFIG_MAX_ERRORS ||
            (pass->token.kind == TOKEN_INCLUDE && !include(pass)))
            pass->token.kind = TOKEN_BAD;
        if (pass->token.kind == TOKEN_END && pass->depth > 0)
            pass->depth--;
        else if (pass->token.kind != TOKEN_INCLUDE)
            return;
    }
}

static bool at_mark(const struct pass *pass, const char *marks) {
    return pass->token.kind == TOKEN_MARK && strchr(marks, *pass->token.start);
}

static bool refuse(const struct pass *pass, const char *why) {
    if (pass->token.kind != TOKEN_BAD)
        errors_add(pass->errors, &pass->token.place, "%s", why);
    return false;
}

static bool expected(const struct pass *pass, const char *what) {
    const struct token *token = &pass->token;
    if (token->kind == TOKEN_END)
        return refuse(pass, arena_printf(pass->arena, "expected %s, but the file ends", what));
    return refuse(pass, arena_printf(pass->arena, "expected %s, not %.*s", what,
                                     token->length < 40 ? token->length : 40, token->start));
}

static void begin_line(struct pass *pass, const char *name) {
    struct clean_text *clean = &pass->clean;
    clean->places =
        arena_grow(pass->arena, clean->places, (size_t)clean->count, sizeof *clean->places);
    clean->places[clean->count] = pass->token.place;
    clean->places[clean->count].name = name;
    fprintf(pass->out, "%s%s%s", clean->count++ ? "\n" : "", name ? name : "", name ? "=" : "");
}

static bool at_bool(const struct pass *pass) {
    const struct token *token = &pass->token;
    return token->kind == TOKEN_NAME &&
           ((token->length == 4 && strncasecmp(token->start, "true", 4) == 0) ||
            (token->length == 5 && strncasecmp(token->start, "false", 5) == 0));
}

static bool copy_value(struct pass *pass, int nesting);

static bool copy_setting(struct pass *pass, int nesting) {
    if (pass->token.kind != TOKEN_NAME || at_bool(pass))
        return expected(pass, "a name that starts with a letter");
    if (pass->token.length > MAX_NAME)
        return refuse(pass, "this name is longer than 64 characters");
    const char *name = arena_printf(pass->arena, "%.*s", pass->token.length, pass->token.start);
    begin_line(pass, name);
    advance(pass);
    if (!at_mark(pass, "=:"))
        return expected(pass, arena_printf(pass->arena, "= after \"%s\"", name));
    advance(pass);
    if (!copy_value(pass, nesting))
        return false;
    fputc(';', pass->out);
    while (at_mark(pass, ";,"))
        advance(pass);
    return true;
}

static bool copy_settings(struct pass *pass, int nesting) {
    for (int count = 0; pass->token.kind != TOKEN_END && !at_mark(pass, "})]"); count++) {
        if (count == MAX_KEYS)
            return refuse(pass, "this group has more than 1024 keys");
        if (!copy_setting(pass, nesting))
            return false;
    }
    return true;
}

static bool copy_items(struct pass *pass, int nesting) {
    for (int count = 0; pass->token.kind != TOKEN_END && !at_mark(pass, "})]"); count++) {
        if (count == MAX_ITEMS)
            return refuse(pass, "this list has more than 4096 items");
        if (count)
            fputc(',', pass->out);
        begin_line(pass, NULL);
        if (!copy_value(pass, nesting))
            return false;
        if (at_mark(pass, ","))
            advance(pass);
        else if (pass->token.kind != TOKEN_END && !at_mark(pass, "})]"))
            return expected(pass, "a comma or the list's closing bracket");
    }
    return true;
}

static bool copy_nested(struct pass *pass, int nesting) {
    const struct token opener = pass->token;
    const bool outer = pass->in_list, list = *opener.start != '{';
    const char *closer = !list ? "}" : *opener.start == '[' ? "]" : ")";
    if (nesting == MAX_NESTING)
        return refuse(pass, "brackets are nested more than 16 deep");
    fputc(list ? '(' : '{', pass->out);
    pass->in_list = list;
    advance(pass);
    if (!(list ? copy_items(pass, nesting + 1) : copy_settings(pass, nesting + 1)))
        return false;
    if (pass->token.kind == TOKEN_END) {
        errors_add(pass->errors, &opener.place, "this %c is never closed with %s", *opener.start,
                   closer);
        return false;
    }
    if (!at_mark(pass, closer))
        return expected(pass, arena_printf(pass->arena, "%s to close the %c of line %d", closer,
                                           *opener.start, opener.place.line));
    fputc(list ? ')' : '}', pass->out);
    pass->in_list = outer;
    advance(pass);
    return true;
}

/* Strings side by side are one string. */
static bool copy_strings(struct pass *pass) {
    struct setting *place = &pass->clean.places[pass->clean.count - 1];
    place->line = pass->token.place.line;
    place->column = pass->token.place.column + 1;
    for (int length = 0; pass->token.kind == TOKEN_STRING; advance(pass)) {
        length += pass->token.length;
        if (length > MAX_STRING)
            return refuse(pass, "this text is longer than 4096 bytes");
        fwrite(pass->token.start, 1, (size_t)pass->token.length, pass->out);
    }
    return true;
}

static bool copy_value(struct pass *pass, int nesting) {
    if (at_mark(pass, "{(["))
        return copy_nested(pass, nesting);
    if (pass->token.kind == TOKEN_STRING)
        return copy_strings(pass);
    if (pass->token.kind == TOKEN_NUMBER)
        fprintf(pass->out, "%.16e", pass->token.number);
    else if (at_bool(pass))
        fputs(pass->token.length == 4 ? "true" : "false", pass->out);
    else if (pass->token.kind == TOKEN_NAME)
        return expected(pass, "a number, true, false, or text in double quotes");
    else
        return expected(pass, "a value");
    advance(pass);
    return true;
}

struct clean_text prepass(const char *text, const char *path, struct arena *arena,
                          struct load_report *report) {
    struct pass pass = {.arena = arena, .report = report, .errors = &report->errors};
    size_t size = 0;
    pass.out = open_memstream(&pass.clean.text, &size);
    if (!pass.out)
        abort(); /* as an arena does */
    pass.bytes = strlen(text);
    pass.files[0] = lexer_open(path, text, pass.errors);
    advance(&pass);
    const bool whole = copy_settings(&pass, 0) && (pass.token.kind == TOKEN_END ||
                                                   refuse(&pass, "this bracket closes nothing"));
    fputc('\n', pass.out);
    if (fclose(pass.out) != 0)
        abort();
    if (!whole) {
        free(pass.clean.text);
        pass.clean.text = NULL;
    }
    return pass.clean;
}
