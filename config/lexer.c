#include "config/lexer.h"

#include <ctype.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "config/text_file.h"

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

struct lexer lexer_open(const char *file, const char *text, struct errors *errors) {
    return (struct lexer){file, text, text, 1, errors};
}

static bool starts(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static struct setting place_of(const struct lexer *lexer) {
    return (struct setting){.file = lexer->file,
                            .line = lexer->line,
                            .column = (int)(lexer->at - lexer->line_start) + 1};
}

static void advance_to(struct lexer *lexer, const char *end) {
    for (; lexer->at < end; lexer->at++) {
        if (*lexer->at == '\n') {
            lexer->line++;
            lexer->line_start = lexer->at + 1;
        }
    }
}

static bool skip_space(struct lexer *lexer) {
    for (;;) {
        const char *at = lexer->at, *end = at + (*at == '\n' ? 1 : blank_length(at));
        if (*at == '#' || starts(at, "//")) {
            end = strchrnul(at, '\n');
        } else if (starts(at, "/*")) {
            end = strstr(at + 2, "*/");
            if (!end) {
                const struct setting place = place_of(lexer);
                errors_add(lexer->errors, &place, "this /* comment is never closed with */");
                return false;
            }
            end += 2;
        }
        if (end == at)
            return true;
        advance_to(lexer, end);
    }
}

static enum token_kind read_string(struct lexer *lexer, struct token *token) {
    const char *end = lexer->at + 1;
    while (*end && *end != '"' && *end != '\n')
        end += end[0] == '\\' && (end[1] == '"' || end[1] == '\\') ? 2 : 1;
    if (*end != '"') {
        const bool curly = memmem(lexer->at, (size_t)(end - lexer->at), "\u201d", 3);
        errors_add(lexer->errors, &token->place, "%s",
                   curly ? "this string ends in a curly quote; use a straight one (\")"
                         : "this string is not closed on its line: a \" is missing");
        return TOKEN_BAD;
    }
    lexer->at = end + 1;
    return TOKEN_STRING;
}

/* "440Hz", "440 Hz;" and "50%", but not "440 q = 2", which lacks only an optional semicolon. */
static void skip_unit(struct lexer *lexer, const struct token *token) {
    const char *unit = lexer->at;
    while (blank_length(unit))
        unit += blank_length(unit);
    const size_t length = starts(unit, "\u00b0") ? 2 : strspn(unit, LETTERS "%");
    const char *after = unit + length + strspn(unit + length, LETTERS DIGITS "-_");
    after += strspn(after, " \t\n");
    if (!length || (unit > lexer->at && (*after == '=' || *after == ':')))
        return;
    errors_add(
        lexer->errors, &token->place,
        "remove the unit \"%.*s\" after the number: values are plain numbers, in Hz, ms, dB, "
        "octaves or degrees",
        (int)fmin((double)length, 20), unit);
    lexer->at = unit + length;
}

static enum token_kind read_number(struct lexer *lexer, struct token *token, bool in_list) {
    char *end = NULL;
    token->number = strtod(lexer->at, &end);
    const int length = (int)(end - lexer->at), shown = length < 40 ? length : 40;
    const char *first = lexer->at + (*lexer->at == '-' || *lexer->at == '+');
    if (!length || isalpha((unsigned char)*first) || *end == '.') {
        errors_add(lexer->errors, &token->place, "\"%.*s\" is not a number",
                   (int)fmin((double)strcspn(lexer->at, " \t\n;,)]}"), 40), lexer->at);
        return TOKEN_BAD;
    }
    const bool whole = first + strspn(first, DIGITS) == end;
    if (!isfinite(token->number) || (whole && fabs(token->number) > INT32_MAX)) {
        errors_add(lexer->errors, &token->place, "the %s %.*s is too large",
                   whole ? "integer" : "number", shown, lexer->at);
        return TOKEN_BAD;
    }
    if (!in_list && end[0] == ',' && isdigit((unsigned char)end[1])) {
        const int rest = (int)fmin((double)strspn(end + 1, DIGITS), 20);
        errors_add(lexer->errors, &token->place,
                   "%.*s,%.*s has a decimal comma; write %.*s.%.*s, and no thousands separator",
                   shown, lexer->at, rest, end + 1, shown, lexer->at, rest, end + 1);
        end += 1 + strspn(end + 1, DIGITS ".,");
    }
    lexer->at = end + (whole ? strspn(end, "L") : 0);
    skip_unit(lexer, token);
    return TOKEN_NUMBER;
}

static enum token_kind refuse_character(const struct lexer *lexer, const struct token *token) {
    const char *at = lexer->at, *hint = "";
    if (starts(at, "\u201c") || starts(at, "\u201d") || starts(at, "\u201e") ||
        starts(at, "\u2018") || starts(at, "\u2019"))
        hint = ": it is a curly quote; use straight double quotes (\")";
    else if (*at == '\'')
        hint = ": text goes in double quotes (\")";
    else if (starts(at, "\u2212") || starts(at, "\u2013") || starts(at, "\u2014"))
        hint = ": it is a typographic dash; use a plain minus (-)";
    else if (*at == '@')
        hint = ": the only directive is @include";
    else if (*at & 0x80 || *at == '_' || *at == '*')
        hint = ": a name is a letter, then letters, digits, - and _, all in ASCII";
    errors_add(lexer->errors, &token->place, "unexpected %.*s%s",
               utf8_length((const unsigned char *)at, strnlen(at, 4)), at, hint);
    return TOKEN_BAD;
}

static enum token_kind read_token(struct lexer *lexer, struct token *token, bool in_list) {
    const char first = *lexer->at;
    if (!first)
        return TOKEN_END;
    if (first == '"')
        return read_string(lexer, token);
    if (strchr(DIGITS "+-.", first))
        return read_number(lexer, token, in_list);
    if (strchr(LETTERS, first)) {
        lexer->at += strspn(lexer->at, LETTERS DIGITS "-_");
        return TOKEN_NAME;
    }
    if (starts(lexer->at, "@include")) {
        lexer->at += strlen("@include");
        return TOKEN_INCLUDE;
    }
    if (!strchr("=:;,{}[]()", first))
        return refuse_character(lexer, token);
    lexer->at++;
    return TOKEN_MARK;
}

struct token lexer_next(struct lexer *lexer, bool in_list) {
    if (!skip_space(lexer))
        return (struct token){.kind = TOKEN_BAD};
    struct token token = {.start = lexer->at, .place = place_of(lexer)};
    token.kind = read_token(lexer, &token, in_list);
    token.length = (int)(lexer->at - token.start);
    return token;
}
