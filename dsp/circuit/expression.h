/* The syntax of one signal. */
#pragma once

#include "dsp/setting.h"

enum node_kind {
    NODE_NUMBER,
    NODE_NAME,
    NODE_NEGATE,
    NODE_ADD,
    NODE_SUBTRACT,
    NODE_MULTIPLY,
    NODE_DIVIDE,
    NODE_INTEGRATE, /* this and those below are functions */
    NODE_DELAY,
    NODE_TANH,
    NODE_HYPERBOLIC,
    NODE_PARABOLIC,
};

enum { NO_NODE = -1 };

struct node {
    enum node_kind kind;
    int offset;      /* in the text */
    int left, right; /* operands: earlier nodes, or NO_NODE */
    double number;
    const char *name;
};

/* Operands stand before their operator, so a tree of any depth is walked by a plain loop. */
struct expression {
    struct node *nodes;
    int count;
};

/* `signal` is a text or a number. After an error, which names the signal, there are no nodes. */
struct expression expression_parse(const struct setting *signal, struct arena *arena,
                                   struct errors *errors);

bool expression_is_function(const char *name);

/* Whether an expression could refer to this name. */
bool expression_can_name(const char *name);

/* Adds an error about the character at `offset` of a signal. */
void signal_error(struct errors *errors, const struct setting *signal, int offset,
                  const char *format, ...) PRINTF_LIKE(4, 5);
