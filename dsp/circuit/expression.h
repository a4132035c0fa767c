/* The syntax of one signal. */
#pragma once

#include "dsp/setting.h"

enum expression_kind {
    EXPRESSION_NUMBER,
    EXPRESSION_NAME,
    EXPRESSION_NEGATE,
    EXPRESSION_ADD,
    EXPRESSION_SUBTRACT,
    EXPRESSION_MULTIPLY,
    EXPRESSION_DIVIDE,
    EXPRESSION_INTEGRATE, /* this and those below are functions */
    EXPRESSION_DELAY,
    EXPRESSION_TANH,
    EXPRESSION_HYPERBOLIC,
    EXPRESSION_PARABOLIC,
};

enum { NO_OPERAND = -1 };

/* A number, a name, or an operator or a function with its operands. */
struct expression {
    enum expression_kind kind;
    int offset;      /* in the text */
    int left, right; /* operands: earlier expressions, or NO_OPERAND */
    double number;
    const char *name;
};

/* Operands stand before their operator, so a tree of any depth is walked by a plain loop. */
struct syntax_tree {
    struct expression *expressions;
    int count;
};

/* `signal` is a text or a number. After an error, which names the signal, the tree is empty. */
struct syntax_tree expression_parse(const struct setting *signal, struct arena *arena,
                                    struct errors *errors);

/* A name is a function's only before a '(', so a signal or a param may have it too. */
bool expression_is_function(const char *name);

/* Whether an expression could refer to this name. */
bool expression_can_name(const char *name);

/* Adds an error about the character at `offset` of a signal. */
void signal_error(struct errors *errors, const struct setting *signal, int offset,
                  const char *format, ...) PRINTF_LIKE(4, 5);
