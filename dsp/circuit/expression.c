#include "dsp/circuit/expression.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define NAME_CHARACTERS LETTERS DIGITS "_"

enum { MAX_DEPTH = 100 };

/* In the order of expression_kind. */
static const char *const functions[] = {"integrate", "delay", "tanh", "hyperbolic", "parabolic"};

struct parser {
    const struct setting *signal;
    struct arena *arena;
    struct errors *errors;
    struct syntax_tree tree;
    int at, depth;
    bool failed;
};

void signal_error(struct errors *errors, const struct setting *signal, int offset,
                  const char *format, ...) {
    char why[400];
    va_list args;
    va_start(args, format);
    vsnprintf(why, sizeof why, format, args);
    va_end(args);
    if (signal->kind == SETTING_TEXT)
        errors_add_in_text(errors, signal, offset, "signal '%s': %s", signal->name, why);
    else
        errors_add(errors, signal, "signal '%s': %s", signal->name, why);
}

static int find_function(const char *name) {
    for (int i = 0; i < COUNT_OF(functions); i++) {
        if (strcmp(functions[i], name) == 0)
            return EXPRESSION_INTEGRATE + i;
    }
    return -1;
}

bool expression_is_function(const char *name) {
    return find_function(name) >= 0;
}

static bool is_one_of(char c, const char *set) {
    return c && strchr(set, c);
}

bool expression_can_name(const char *name) {
    return is_one_of(*name, LETTERS) && !name[strspn(name, NAME_CHARACTERS)];
}

/* Only the first fault is reported: what follows it would be guesswork. */
static int fail(struct parser *p, int offset, const char *why) {
    if (!p->failed)
        signal_error(p->errors, p->signal, offset, "%s", why);
    p->failed = true;
    return NO_OPERAND;
}

static const char *rest(const struct parser *p) {
    return p->signal->text + p->at;
}

/* The next character that is not a space. After a fault the text seems to end. */
static char peek(struct parser *p) {
    p->at += (int)strspn(rest(p), " \t\r\n");
    return p->failed ? '\0' : *rest(p);
}

static int fail_expecting(struct parser *p, const char *wanted) {
    const unsigned char c = (unsigned char)peek(p);
    const char *found = "the end";
    if (c >= 0x80)
        found = "a character outside ASCII (a typeset minus, dot or space?)";
    else if (c)
        found = arena_printf(p->arena, "'%c'", c);
    return fail(p, p->at, arena_printf(p->arena, "expected %s, found %s", wanted, found));
}

static bool accept(struct parser *p, char c) {
    const bool found = peek(p) == c;
    p->at += found;
    return found;
}

static int add(struct parser *p, struct expression expression) {
    struct syntax_tree *tree = &p->tree;
    tree->expressions =
        arena_grow(p->arena, tree->expressions, (size_t)tree->count, sizeof expression);
    tree->expressions[tree->count] = expression;
    return tree->count++;
}

static char *take(struct parser *p, size_t length) {
    char *word = arena_alloc(p->arena, length + 1, 1);
    memcpy(word, rest(p), length);
    p->at += (int)length;
    return word;
}

static size_t number_length(const char *text) {
    size_t length = strspn(text, DIGITS);
    if (text[length] == '.')
        length += 1 + strspn(text + length + 1, DIGITS);
    if (!is_one_of(text[length], "eE"))
        return length;
    const size_t exponent = length + 1 + is_one_of(text[length + 1], "+-");
    const size_t digits = strspn(text + exponent, DIGITS);
    return digits ? exponent + digits : length;
}

static int parse_sum(struct parser *p);

static void parse_closing(struct parser *p) {
    if (!accept(p, ')'))
        fail_expecting(p, "an operator or ')'");
}

static int parse_call(struct parser *p, const char *name, int offset) {
    const int kind = find_function(name);
    if (kind < 0) {
        const char *near = nearest_name(name, functions, COUNT_OF(functions));
        const char *hint = near ? arena_printf(p->arena, "did you mean '%s'?", near)
                                : "there are integrate, delay, tanh, hyperbolic and parabolic";
        return fail(p, offset, arena_printf(p->arena, "unknown function '%.60s'; %s", name, hint));
    }
    const int left = parse_sum(p);
    const int right = kind <= EXPRESSION_DELAY && accept(p, ',') ? parse_sum(p) : NO_OPERAND;
    if (peek(p) == ',')
        return fail(p, p->at, arena_printf(p->arena, "too many arguments for %s", name));
    parse_closing(p);
    if (kind == EXPRESSION_DELAY && right == NO_OPERAND)
        return fail(p, offset, "delay needs a time: delay(x, MS)");
    return add(p, (struct expression){kind, offset, left, right});
}

static int parse_operand(struct parser *p) {
    const char c = peek(p);
    const int offset = p->at;
    if (accept(p, '(')) {
        const int inside = parse_sum(p);
        parse_closing(p);
        return inside;
    }
    if (is_one_of(c, DIGITS) || (c == '.' && is_one_of(rest(p)[1], DIGITS))) {
        const double number = strtod(take(p, number_length(rest(p))), NULL);
        return add(p,
                   (struct expression){EXPRESSION_NUMBER, offset, NO_OPERAND, NO_OPERAND, number});
    }
    if (!is_one_of(c, LETTERS))
        return fail_expecting(p, "a number, a name or '('");

    const char *name = take(p, strspn(rest(p), NAME_CHARACTERS));
    if (accept(p, '('))
        return parse_call(p, name, offset);
    return add(p,
               (struct expression){EXPRESSION_NAME, offset, NO_OPERAND, NO_OPERAND, .name = name});
}

static int parse_signed(struct parser *p) {
    const int offset = p->at;
    bool negative = false;
    for (; is_one_of(peek(p), "+-"); p->at++)
        negative ^= *rest(p) == '-';
    const int operand = parse_operand(p);
    return negative ? add(p, (struct expression){EXPRESSION_NEGATE, offset, operand, NO_OPERAND})
                    : operand;
}

static int parse_product(struct parser *p) {
    int left = parse_signed(p);
    while (is_one_of(peek(p), "*/")) {
        const enum expression_kind kind = *rest(p) == '*' ? EXPRESSION_MULTIPLY : EXPRESSION_DIVIDE;
        const int offset = p->at++;
        const int right = parse_signed(p);
        left = add(p, (struct expression){kind, offset, left, right});
    }
    return left;
}

static int parse_sum(struct parser *p) {
    if (p->depth > MAX_DEPTH)
        return fail(p, p->at, arena_printf(p->arena, "brackets nest more than %d deep", MAX_DEPTH));
    p->depth++;
    int left = parse_product(p);
    while (is_one_of(peek(p), "+-")) {
        const enum expression_kind kind = *rest(p) == '+' ? EXPRESSION_ADD : EXPRESSION_SUBTRACT;
        const int offset = p->at++;
        const int right = parse_product(p);
        left = add(p, (struct expression){kind, offset, left, right});
    }
    p->depth--;
    return left;
}

struct syntax_tree expression_parse(const struct setting *signal, struct arena *arena,
                                    struct errors *errors) {
    struct parser p = {signal, arena, errors};
    if (signal->kind == SETTING_NUMBER) {
        add(&p, (struct expression){EXPRESSION_NUMBER, 0, NO_OPERAND, NO_OPERAND, signal->number});
    } else if (signal->kind != SETTING_TEXT) {
        fail(&p, 0, "expected an expression in quotes, such as \"in - lp\"");
    } else {
        parse_sum(&p);
        if (peek(&p))
            fail_expecting(&p, "+, -, * or /");
    }
    return p.failed ? (struct syntax_tree){0} : p.tree;
}
