/* A circuit's signals with their names resolved. weights.h completes it. */
#pragma once

#include "dsp/circuit/algebra.h"
#include "dsp/circuit/expression.h"

enum { NO_FORMULA = -1, SIGNAL_IN = -1 };

/* What one expression stands for. */
struct meaning {
    int formula; /* its value, or NO_FORMULA where it carries a signal */
    int index;   /* of a name: a signal or SIGNAL_IN. Of a call that carries a signal: an element */
};

struct signal {
    const struct setting *setting;
    struct syntax_tree tree;
    struct meaning *meanings; /* one for each expression of the tree */
    int formula;              /* where it only names a weight, as "2*r" does; else NO_FORMULA */
};

/* An integrator, a saturator or a delay. */
struct element {
    enum expression_kind kind;
    int signal;  /* in which it is written */
    int setting; /* a formula: an integrator's Hz, a delay's ms */
};

struct diagram {
    struct algebra algebra;
    struct errors *errors;
    struct signal signals[CIRCUIT_MAX_SIGNALS];
    struct element elements[CIRCUIT_MAX_ELEMENTS];
    int signal_count, element_count;
    int out;           /* a signal */
    int cutoff, sigma; /* formulas */
};

/* Parses the signals and resolves their names; NULL if that fails. `infos` are the type's own
 * parameters and then the user's. */
struct diagram *diagram_read(const struct setting *signals, const struct param_info *infos,
                             int param_count, struct arena *arena, struct errors *errors);

static inline bool element_is_saturator(const struct element *element) {
    return element->kind >= EXPRESSION_TANH;
}

static inline enum circuit_code saturator_code(enum expression_kind kind) {
    return OP_TANH + (kind - EXPRESSION_TANH);
}
