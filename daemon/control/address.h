/* From a message to changes of the tree: plain, /norm and mapped addresses, patterns and choice
 * names. Main thread only.
 *
 * A function that returns text returns NULL on success, else the cause, which lasts until the next
 * such call. */
#pragma once

#include "daemon/control/message.h"
#include "daemon/control/tree.h"

#define NORM_PREFIX "/norm"

const char *address_without_norm(const char *address);

/* Starts zeroed; release it with free(changes->items). */
struct changes {
    struct change *items;
    int count, capacity;
};

void changes_add(struct changes *changes, struct change change);

/* Adds what `ADDRESS VALUE [GLIDE_MS]` asks for to `changes`, or on failure nothing. It sets
 * nothing itself. A mapped address takes one value for each of its targets. For an address that
 * reaches nothing, the cause is `address_unknown` itself. */
MUST_USE const char *address_read_changes(const struct tree *tree, const struct message *message,
                                          struct changes *changes);
extern const char address_unknown[];

/* Why an address reaches nothing. It searches for the nearest one, which takes a while. */
const char *address_explain_unknown(const struct tree *tree, const char *address);

/* Reads the glide that may stand at `index`. If there is none, `glide_ms` stays. */
MUST_USE const char *address_read_glide(const struct message *message, int index, float *glide_ms);

/* That the message has a number for each of the mapping's targets, or else is a bare press. */
MUST_USE const char *address_check_moves(const struct osc_mapping *mapping,
                                         const struct message *message, float *glide_ms);

/* What an address reaches: a parameter, or else a mapping. */
struct address_match {
    const struct parameter *parameter;
    bool norm;
    const struct osc_mapping *mapping;
};

/* Calls `visit` for each match until it returns false, and returns the number of calls. A pattern
 * reaches /norm addresses only if it starts with "/norm/", and mapped ones only if it matches no
 * parameter: else one message would set a parameter twice, in different units. */
typedef bool address_visit_fn(void *user, const struct address_match *match);
int address_each(const struct tree *tree, const char *address, address_visit_fn *visit, void *user);
