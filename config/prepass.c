#include "config/prepass.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/lexer.h"
#include "config/text_file.h"

enum { MAX_INCLUDE_DEPTH = 8, MAX_INCLUDES = 1024, MAX_NESTING = 16 };
enum { MAX_KEYS = 1024, MAX_ITEMS = 4096, MAX_STRING = 4096, MAX_NAME = 64 };

struct rewriter {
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

static const char *open_include(struct rewriter *rewriter, const char *path) {
    if (rewriter->depth == MAX_INCLUDE_DEPTH)
        return "includes go more than 8 deep; does a file include itself?";
    if (++rewriter->includes > MAX_INCLUDES)
        return "there are more than 1024 includes";
    report_add_file(rewriter->report, path);
    const struct text text = text_read(rewriter->arena, path, TEXT_MAX_BYTES);
    if (!text.chars)
        return text.error;
    rewriter->bytes += strlen(text.chars);
    if (rewriter->bytes > TEXT_MAX_BYTES)
        return "with it, the config passes the limit of 1 MiB";
    rewriter->files[++rewriter->depth] = lexer_open(path, text.chars, rewriter->errors);
    return NULL;
}

static bool include(struct rewriter *rewriter) {
    const struct token name = lexer_next(&rewriter->files[rewriter->depth], false);
    if (name.kind != TOKEN_STRING) {
        if (name.kind != TOKEN_BAD)
            errors_add(rewriter->errors, &rewriter->token.place,
                       "@include takes a file name in quotes");
        return false;
    }
    const char *written = arena_printf(rewriter->arena, "%.*s", name.length - 2, name.start + 1);
    const char *path = path_beside(rewriter->arena, name.place.file, written);
    const char *error = open_include(rewriter, path);
    if (error)
        errors_add(rewriter->errors, &name.place, "cannot include %.300s: %s", path, error);
    return !error;
}

static void advance(struct rewriter *rewriter) {
    for (;;) {
        rewriter->token = lexer_next(&rewriter->files[rewriter->depth], rewriter->in_list);
        if (rewriter->errors->count >= CONFIG_MAX_ERRORS ||
            (rewriter->token.kind == TOKEN_INCLUDE && !include(rewriter)))
            rewriter->token.kind = TOKEN_BAD;
        if (rewriter->token.kind == TOKEN_END && rewriter->depth > 0)
            rewriter->depth--;
        else if (rewriter->token.kind != TOKEN_INCLUDE)
            return;
    }
}

static bool at_mark(const struct rewriter *rewriter, const char *marks) {
    return rewriter->token.kind == TOKEN_MARK && strchr(marks, *rewriter->token.start);
}

static bool refuse(const struct rewriter *rewriter, const char *why) {
    if (rewriter->token.kind != TOKEN_BAD)
        errors_add(rewriter->errors, &rewriter->token.place, "%s", why);
    return false;
}

static bool expected(const struct rewriter *rewriter, const char *what) {
    const struct token *token = &rewriter->token;
    if (token->kind == TOKEN_END)
        return refuse(rewriter,
                      arena_printf(rewriter->arena, "expected %s, but the file ends", what));
    return refuse(rewriter, arena_printf(rewriter->arena, "expected %s, not %.*s", what,
                                         token->length < 40 ? token->length : 40, token->start));
}

static void begin_line(struct rewriter *rewriter, const char *name) {
    struct clean_text *clean = &rewriter->clean;
    clean->places =
        arena_grow(rewriter->arena, clean->places, (size_t)clean->count, sizeof *clean->places);
    clean->places[clean->count] = rewriter->token.place;
    clean->places[clean->count].name = name;
    fprintf(rewriter->out, "%s%s%s", clean->count++ ? "\n" : "", name ? name : "", name ? "=" : "");
}

static bool at_bool(const struct rewriter *rewriter) {
    const struct token *token = &rewriter->token;
    return token->kind == TOKEN_NAME &&
           ((token->length == 4 && strncasecmp(token->start, "true", 4) == 0) ||
            (token->length == 5 && strncasecmp(token->start, "false", 5) == 0));
}

static bool copy_value(struct rewriter *rewriter, int nesting);

static bool copy_setting(struct rewriter *rewriter, int nesting) {
    if (rewriter->token.kind != TOKEN_NAME || at_bool(rewriter))
        return expected(rewriter, "a name that starts with a letter");
    if (rewriter->token.length > MAX_NAME)
        return refuse(rewriter, "this name is longer than 64 characters");
    const char *name =
        arena_printf(rewriter->arena, "%.*s", rewriter->token.length, rewriter->token.start);
    begin_line(rewriter, name);
    advance(rewriter);
    if (!at_mark(rewriter, "=:"))
        return expected(rewriter, arena_printf(rewriter->arena, "= after \"%s\"", name));
    advance(rewriter);
    if (!copy_value(rewriter, nesting))
        return false;
    fputc(';', rewriter->out);
    while (at_mark(rewriter, ";,"))
        advance(rewriter);
    return true;
}

static bool copy_settings(struct rewriter *rewriter, int nesting) {
    for (int count = 0; rewriter->token.kind != TOKEN_END && !at_mark(rewriter, "})]"); count++) {
        if (count == MAX_KEYS)
            return refuse(rewriter, "this group has more than 1024 keys");
        if (!copy_setting(rewriter, nesting))
            return false;
    }
    return true;
}

static bool copy_items(struct rewriter *rewriter, int nesting) {
    for (int count = 0; rewriter->token.kind != TOKEN_END && !at_mark(rewriter, "})]"); count++) {
        if (count == MAX_ITEMS)
            return refuse(rewriter, "this list has more than 4096 items");
        if (count)
            fputc(',', rewriter->out);
        begin_line(rewriter, NULL);
        if (!copy_value(rewriter, nesting))
            return false;
        if (at_mark(rewriter, ","))
            advance(rewriter);
        else if (rewriter->token.kind != TOKEN_END && !at_mark(rewriter, "})]"))
            return expected(rewriter, "a comma or the list's closing bracket");
    }
    return true;
}

static bool copy_nested(struct rewriter *rewriter, int nesting) {
    const struct token opener = rewriter->token;
    const bool outer = rewriter->in_list, list = *opener.start != '{';
    const char *closer = !list ? "}" : *opener.start == '[' ? "]" : ")";
    if (nesting == MAX_NESTING)
        return refuse(rewriter, "brackets are nested more than 16 deep");
    fputc(list ? '(' : '{', rewriter->out);
    rewriter->in_list = list;
    advance(rewriter);
    if (!(list ? copy_items(rewriter, nesting + 1) : copy_settings(rewriter, nesting + 1)))
        return false;
    if (rewriter->token.kind == TOKEN_END) {
        errors_add(rewriter->errors, &opener.place, "this %c is never closed with %s",
                   *opener.start, closer);
        return false;
    }
    if (!at_mark(rewriter, closer))
        return expected(rewriter, arena_printf(rewriter->arena, "%s to close the %c of line %d",
                                               closer, *opener.start, opener.place.line));
    fputc(list ? ')' : '}', rewriter->out);
    rewriter->in_list = outer;
    advance(rewriter);
    return true;
}

/* Strings side by side are one string. */
static bool copy_strings(struct rewriter *rewriter) {
    struct setting *place = &rewriter->clean.places[rewriter->clean.count - 1];
    place->line = rewriter->token.place.line;
    place->column = rewriter->token.place.column + 1;
    for (int length = 0; rewriter->token.kind == TOKEN_STRING; advance(rewriter)) {
        length += rewriter->token.length;
        if (length > MAX_STRING)
            return refuse(rewriter, "this text is longer than 4096 bytes");
        fwrite(rewriter->token.start, 1, (size_t)rewriter->token.length, rewriter->out);
    }
    return true;
}

static bool copy_value(struct rewriter *rewriter, int nesting) {
    if (at_mark(rewriter, "{(["))
        return copy_nested(rewriter, nesting);
    if (rewriter->token.kind == TOKEN_STRING)
        return copy_strings(rewriter);
    if (rewriter->token.kind == TOKEN_NUMBER)
        fprintf(rewriter->out, "%.16e", rewriter->token.number);
    else if (at_bool(rewriter))
        fputs(rewriter->token.length == 4 ? "true" : "false", rewriter->out);
    else if (rewriter->token.kind == TOKEN_NAME)
        return expected(rewriter, "a number, true, false, or text in double quotes");
    else
        return expected(rewriter, "a value");
    advance(rewriter);
    return true;
}

struct clean_text prepass(const char *text, const char *path, struct arena *arena,
                          struct load_report *report) {
    struct rewriter rewriter = {.arena = arena, .report = report, .errors = &report->errors};
    size_t size = 0;
    rewriter.out = open_memstream(&rewriter.clean.text, &size);
    if (!rewriter.out)
        abort(); /* as an arena does */
    rewriter.bytes = strlen(text);
    rewriter.files[0] = lexer_open(path, text, rewriter.errors);
    advance(&rewriter);
    const bool whole =
        copy_settings(&rewriter, 0) &&
        (rewriter.token.kind == TOKEN_END || refuse(&rewriter, "this bracket closes nothing"));
    fputc('\n', rewriter.out);
    if (fclose(rewriter.out) != 0)
        abort();
    if (!whole) {
        free(rewriter.clean.text);
        rewriter.clean.text = NULL;
    }
    return rewriter.clean;
}
