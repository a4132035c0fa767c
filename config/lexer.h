/* The words of one config file. It names the slips that libconfig would misread or not explain. */
#pragma once

#include "dsp/setting.h"

enum token_kind {
    TOKEN_END,
    TOKEN_BAD, /* already reported */
    TOKEN_NAME,
    TOKEN_NUMBER,
    TOKEN_STRING, /* with its quotes */
    TOKEN_MARK,   /* one of = : ; , { } [ ] ( ) */
    TOKEN_INCLUDE,
};

struct token {
    enum token_kind kind;
    const char *start;
    int length;
    double number;
    struct setting place; /* its file, line and column */
};

struct lexer {
    const char *file, *at, *line_start;
    int line;
    struct errors *errors;
};

struct lexer lexer_open(const char *file, const char *text, struct errors *errors);

/* Outside a list, a comma between digits is a decimal comma. */
struct token lexer_next(struct lexer *lexer, bool in_list);
