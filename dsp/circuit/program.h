/* A compiled circuit. With its linear loops solved, one sample's work is a list of weighted sums
 * of `sources`. The weights depend on the parameters alone, and a list of `ops` computes them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    CIRCUIT_MAX_SIGNALS = 128,
    CIRCUIT_MAX_INTEGRATORS = 32,
    CIRCUIT_MAX_SATURATORS = 16,
    CIRCUIT_MAX_DELAYS = 32,
    CIRCUIT_MAX_ELEMENTS = CIRCUIT_MAX_INTEGRATORS + CIRCUIT_MAX_SATURATORS + CIRCUIT_MAX_DELAYS,
    CIRCUIT_MAX_PARAMS = 64,
    CIRCUIT_MAX_DELAY_MS = 2000,
    CIRCUIT_MAX_OPS = 1 << 18,
    CIRCUIT_MAX_DENSE = 8, /* integrators in a circuit that has a loop compiled for its size */
};

/* The parameters; the user's params follow. */
enum { CIRCUIT_CUTOFF, CIRCUIT_SIGMA, CIRCUIT_OWN_PARAMS };

/* After these come the integrators' states, the saturators' outputs and the delays' outputs. */
enum { SOURCE_ONE, SOURCE_IN, SOURCE_ELEMENTS };

enum circuit_code {
    OP_NUMBER, /* `number` */
    OP_PARAM,  /* the parameter whose index is `number` */
    OP_RATE,   /* samples a second, after oversampling */
    OP_MADD,   /* a * b + c */
    OP_DIVIDE, /* a / b */
    OP_MIN,
    OP_MAX,
    OP_SQRT,
    OP_EXP,
    OP_PREWARP, /* an integrator's gain at a Hz */
    OP_PIVOT,   /* 1 / a, where a is held at b or above */
    OP_TANH,
    OP_HYPERBOLIC,
    OP_PARABOLIC,
};

struct circuit_op {
    int32_t code;
    int32_t a, b, c; /* earlier ops */
    float number;
    uint32_t params; /* param_bit() of each parameter that the result depends on */
};

struct circuit_term {
    int32_t weight; /* an op */
    int32_t source;
};

/* Saturators stand in the order of solving, with those that share a delay-free loop together. */
struct circuit_saturator {
    int32_t shape; /* OP_TANH, OP_HYPERBOLIC or OP_PARABOLIC */
    int32_t loop;  /* on the first of a loop, how many it holds; otherwise 0 */
    int32_t terms; /* in its input, apart from its own loop's */
};

/* The terms, in order:
 *   1. for each delay, its length in samples;
 *   2. for each saturator, its input; after the last of a loop of n, the n * n weights, row by
 *      row, with which the loop's outputs reach its inputs;
 *   3. the sums: the change of each integrator's state, each delay's input, and `out`.
 * In a `dense` program, every sum has one term for `in` and then one for each integrator. */
struct circuit_program {
    int32_t shift;         /* it runs at 2^shift times the chain's rate */
    int32_t minimum_phase; /* as in `struct oversampling` */
    int32_t dense;
    int32_t integrators, saturators, delays;
    int32_t op_count, term_count;
    struct circuit_saturator saturator[CIRCUIT_MAX_SATURATORS];
    float longest_ms[CIRCUIT_MAX_DELAYS];
    int32_t sum_terms[CIRCUIT_MAX_INTEGRATORS + CIRCUIT_MAX_DELAYS + 1];
    struct circuit_op ops[]; /* the terms follow */
};

static inline const struct circuit_term *circuit_terms(const struct circuit_program *program) {
    return (const struct circuit_term *)(program->ops + program->op_count);
}

/* How many of its elements have a state of one vector. */
static inline int circuit_elements(const struct circuit_program *program) {
    return program->integrators + program->saturators;
}

/* Parameters that share a bit only cause some needless work. */
static inline uint32_t param_bit(int index) {
    return 1u << (index % 32);
}
