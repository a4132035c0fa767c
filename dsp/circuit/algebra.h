/* Formulas over a circuit's parameters, each known by its index. Numbers are folded, and a formula
 * that is asked for twice is made once. */
#pragma once

#include "dsp/arena.h"
#include "dsp/circuit/program.h"
#include "dsp/param.h"

/* Every formula is also evaluated at this many settings, spread over the parameters' ranges and the
 * sample rates. The compiler's choices rest on these probes, so that they suit any setting. */
enum { PROBES = 32 };

enum { ZERO, ONE, MINUS_ONE }; /* the first formulas */

struct formula {
    struct circuit_op op;
    int next;         /* with the same hash */
    double low, high; /* it never leaves these bounds, but need not reach them */
    double probe[PROBES];
};

struct algebra {
    struct arena *arena;
    struct formula **formulas;
    int count;
    int *buckets;
    bool full; /* CIRCUIT_MAX_OPS was reached, and results since then are wrong */
};

struct algebra algebra_new(struct arena *arena);

int algebra_number(struct algebra *algebra, double number);
int algebra_param(struct algebra *algebra, int index, const struct param_info *param);
int algebra_rate(struct algebra *algebra);
int algebra_madd(struct algebra *algebra, int a, int b, int c);

/* OP_DIVIDE and the codes after it. `b` is ZERO for those with one operand. */
int algebra_apply(struct algebra *algebra, enum circuit_code code, int a, int b);

static inline int algebra_multiply(struct algebra *algebra, int a, int b) {
    return algebra_madd(algebra, a, b, ZERO);
}

static inline int algebra_add(struct algebra *algebra, int a, int b) {
    return algebra_madd(algebra, a, ONE, b);
}

static inline int algebra_subtract(struct algebra *algebra, int a, int b) {
    return algebra_madd(algebra, b, MINUS_ONE, a);
}

static inline int algebra_negate(struct algebra *algebra, int a) {
    return algebra_multiply(algebra, a, MINUS_ONE);
}

/* The least and the greatest of a formula's probes. */
struct extent {
    double least, greatest;
};

struct extent algebra_extent(const struct algebra *algebra, int formula);
