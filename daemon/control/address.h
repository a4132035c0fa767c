/* From an address and its arguments to changes of the tree: plain, /norm and mapped addresses,
 * patterns and choice names. It needs no socket, so render scripts use it too. Main thread only.
 *
 * A function that returns text returns NULL on success, else the cause, which lasts until the next
 * such call. */
#pragma once

#include "daemon/control/tree.h"

#define NORM_PREFIX "/norm"

struct argument {
    enum { ARGUMENT_NUMBER, ARGUMENT_TEXT, ARGUMENT_OTHER } kind;
    double number;
    const char *text;
};

/* A word as someone typed it: a number, true or false, else text. It points into `word`. */
struct argument argument_from_word(const char *word);

/* Starts zeroed; release it with free(changes->items). */
struct changes {
    struct change *items;
    int count, capacity;
};

/* Adds what `ADDRESS VALUE [GLIDE_MS]` asks for to `changes`, or on failure nothing. It sets
 * nothing itself. A mapped address takes one value for each of its targets. */
MUST_USE const char *route_message(const struct tree *tree, const struct plan *plan,
                                   const char *address, const struct argument *arguments, int count,
                                   struct changes *changes);

/* The same, but for an address that reaches nothing it returns `route_unknown` itself, and spares
 * the search for the nearest one. */
MUST_USE const char *route_changes(const struct tree *tree, const struct plan *plan,
                                   const char *address, const struct argument *arguments, int count,
                                   struct changes *changes);
extern const char route_unknown[];

/* Checks a glide time. */
MUST_USE const char *route_glide(const struct argument *argument, float *glide_ms);

/* What an address reaches: a parameter, or else a mapping. */
struct target {
    const struct parameter *parameter;
    bool norm;
    const struct osc_mapping *mapping;
};

/* Calls `visit` for each target until it returns false, and returns the number of calls. A pattern
 * reaches /norm addresses only if it starts with "/norm/", and mapped ones only if it matches no
 * parameter: else one message would set a parameter twice, in different units. */
typedef bool route_visit_fn(void *user, const struct target *target);
int route_each(const struct tree *tree, const struct plan *plan, const char *address,
               route_visit_fn *visit, void *user);

/* Why route_each() found nothing. */
const char *route_explain_unknown(const struct tree *tree, const char *address);
