#include "dsp/circuit/algebra.h"

#include <math.h>
#include <string.h>

enum { BUCKETS = 4096 };

static uint64_t scramble(uint64_t x) {
    x = (x ^ (x >> 31)) * 0x9e3779b97f4a7c15u;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9u;
    return x ^ (x >> 32);
}

static const struct formula *at(const struct algebra *algebra, int index) {
    return algebra->formulas[index];
}

static bool is_number(const struct algebra *algebra, int index) {
    return at(algebra, index)->op.code == OP_NUMBER;
}

static bool same(const struct formula *x, const struct formula *y) {
    if (x->op.code != y->op.code)
        return false;
    if (x->op.code == OP_NUMBER)
        return x->low == y->low;
    return x->op.a == y->op.a && x->op.b == y->op.b && x->op.c == y->op.c &&
           x->op.number == y->op.number;
}

static int intern(struct algebra *algebra, const struct formula *formula) {
    uint64_t hash = 0;
    memcpy(&hash, &formula->op.number, sizeof formula->op.number);
    const int32_t parts[] = {formula->op.code, formula->op.a, formula->op.b, formula->op.c};
    for (int i = 0; i < COUNT_OF(parts); i++)
        hash = scramble(hash) + (uint32_t)parts[i];

    /* Chains end at ZERO, which is never looked up. */
    int *bucket = &algebra->buckets[scramble(hash) % BUCKETS];
    for (int i = *bucket; i != ZERO; i = at(algebra, i)->next) {
        if (same(at(algebra, i), formula))
            return i;
    }
    algebra->full = algebra->count == CIRCUIT_MAX_OPS;
    if (algebra->full)
        return ONE;

    struct formula *copy = arena_alloc(algebra->arena, 1, sizeof *copy);
    *copy = *formula;
    copy->next = *bucket;
    algebra->formulas =
        arena_grow(algebra->arena, algebra->formulas, (size_t)algebra->count, sizeof copy);
    algebra->formulas[algebra->count] = copy;
    return *bucket = algebra->count++;
}

struct algebra algebra_new(struct arena *arena) {
    struct algebra algebra = {arena, .buckets = arena_alloc(arena, BUCKETS, sizeof(int))};
    intern(&algebra, &(struct formula){.op.code = OP_NUMBER});
    algebra_number(&algebra, 1);
    algebra_number(&algebra, -1);
    return algebra;
}

int algebra_number(struct algebra *algebra, double number) {
    if (number == 0)
        return ZERO;
    number = fmax(fmin(number, 1e38), -1e38);
    struct formula formula = {{OP_NUMBER, .number = (float)number}, .low = number, .high = number};
    for (int i = 0; i < PROBES; i++)
        formula.probe[i] = number;
    return intern(algebra, &formula);
}

/* Trouble gathers at the ends of ranges, and above all at the highest cutoff. */
static double probe_param(int index, const struct param_info *param, int probe) {
    if (index == CIRCUIT_SIGMA || probe == 0)
        return param->min;
    if (index == CIRCUIT_CUTOFF && probe % 2)
        return param->max;
    const uint64_t bits = scramble((uint64_t)index * PROBES + (uint64_t)probe);
    if (probe == 1 || bits % 3 == 0)
        return param->max;
    if (bits % 3 == 1)
        return param->min;
    return param_from_position(param, param->min, param->max, (double)(bits >> 40) / (1 << 24));
}

int algebra_param(struct algebra *algebra, int index, const struct param_info *param) {
    struct formula formula = {{OP_PARAM, .number = (float)index, .params = param_bit(index)},
                              .low = param->min,
                              .high = param->max};
    for (int i = 0; i < PROBES; i++)
        formula.probe[i] = probe_param(index, param, i);
    return intern(algebra, &formula);
}

static double probe_rate(int probe) {
    return probe % 4 == 3 ? DSP_MIN_RATE : 48000;
}

int algebra_rate(struct algebra *algebra) {
    struct formula formula = {{OP_RATE}, .low = DSP_MIN_RATE, .high = INFINITY};
    for (int i = 0; i < PROBES; i++)
        formula.probe[i] = probe_rate(i);
    return intern(algebra, &formula);
}

static double evaluate(enum circuit_code code, double a, double b, double c, double rate) {
    switch (code) {
    case OP_MADD:
        return a * b + c;
    case OP_DIVIDE:
        return a / b;
    case OP_MIN:
        return fmin(a, b);
    case OP_MAX:
        return fmax(a, b);
    case OP_SQRT:
        return sqrt(a);
    case OP_EXP:
        return exp(a);
    case OP_PREWARP:
        return tan(acos(-1) * fmin(fmax(a / rate, 0), 0.49));
    case OP_PIVOT:
        return 1 / fmax(a, b);
    case OP_TANH:
        return tanh(a);
    case OP_HYPERBOLIC:
        return a / (1 + fabs(a));
    default:
        return fabs(a) < 2 ? a * (1 - fabs(a) / 4) : copysign(1, a);
    }
}

/* Each operation is monotonic in each operand, so its extremes lie at the operands' extremes. */
static void bound(struct formula *f, const struct formula *a, const struct formula *b,
                  const struct formula *c) {
    f->low = -INFINITY;
    f->high = INFINITY;
    if (f->op.code == OP_PREWARP || (f->op.code == OP_DIVIDE && b->low <= 0 && b->high >= 0))
        return;
    double low = INFINITY, high = -INFINITY;
    for (int corner = 0; corner < 8; corner++) {
        const double x = evaluate(f->op.code, corner & 1 ? a->high : a->low,
                                  corner & 2 ? b->high : b->low, corner & 4 ? c->high : c->low, 0);
        if (isnan(x))
            return;
        low = x < low ? x : low;
        high = x > high ? x : high;
    }
    f->low = low;
    f->high = high;
}

static int operate(struct algebra *algebra, enum circuit_code code, int a, int b, int c) {
    if (algebra->full)
        return ONE;
    const struct formula *x = at(algebra, a), *y = at(algebra, b), *z = at(algebra, c);
    struct formula formula = {
        {code, a, b, c, .params = x->op.params | y->op.params | z->op.params}};
    for (int i = 0; i < PROBES; i++)
        formula.probe[i] = evaluate(code, x->probe[i], y->probe[i], z->probe[i], probe_rate(i));

    /* A pivot that is always held has to stay, so that it is reported. */
    const bool stays = code == OP_PREWARP || (code == OP_PIVOT && x->low < y->low);
    if (!stays && is_number(algebra, a) && is_number(algebra, b) && is_number(algebra, c))
        return algebra_number(algebra, formula.probe[0]);
    bound(&formula, x, y, z);
    return intern(algebra, &formula);
}

int algebra_madd(struct algebra *algebra, int a, int b, int c) {
    if (a > b)
        return algebra_madd(algebra, b, a, c);
    if (a == ZERO)
        return c;
    if (a == ONE && c == ZERO)
        return b;
    const struct circuit_op *inner = &at(algebra, b)->op;
    if (a == MINUS_ONE && inner->code == OP_MADD && inner->a == MINUS_ONE && inner->c == ZERO)
        return algebra_add(algebra, inner->b, c);
    return operate(algebra, OP_MADD, a, b, c);
}

int algebra_apply(struct algebra *algebra, enum circuit_code code, int a, int b) {
    return operate(algebra, code, a, b, ZERO);
}

struct extent algebra_extent(const struct algebra *algebra, int formula) {
    struct extent extent = {INFINITY, -INFINITY};
    for (int i = 0; i < PROBES; i++) {
        extent.least = fmin(extent.least, at(algebra, formula)->probe[i]);
        extent.greatest = fmax(extent.greatest, at(algebra, formula)->probe[i]);
    }
    return extent;
}
