#include "dsp/circuit/equations.h"

#include <string.h>

#include "dsp/circuit/weights.h"

/* An expression's part in a sum: the row that it goes to, and its weight there. */
struct share {
    int *row;
    int weight;
};

static int source_column(const struct equations *equations, int source) {
    return equations->unknowns + source;
}

/* Passes an expression's share on to its operands. Returns the column that it lands in, or -1. */
static int pass_on(struct equations *equations, const struct signal *signal, int index,
                   struct share *shares) {
    struct diagram *diagram = equations->diagram;
    struct algebra *algebra = &diagram->algebra;
    const struct expression *expression = &signal->tree.expressions[index];
    const struct meaning *meanings = signal->meanings;
    const struct share share = shares[index];
    int operand = expression->left, weight = share.weight;

    switch (expression->kind) {
    case EXPRESSION_NAME:
        return meanings[index].index == SIGNAL_IN ? source_column(equations, SOURCE_IN)
                                                  : meanings[index].index;
    case EXPRESSION_NEGATE:
        weight = algebra_negate(algebra, weight);
        break;
    case EXPRESSION_ADD:
        shares[expression->right] = share;
        break;
    case EXPRESSION_SUBTRACT:
        shares[expression->right] = (struct share){share.row, algebra_negate(algebra, weight)};
        break;
    case EXPRESSION_MULTIPLY:
        operand =
            meanings[expression->left].formula == NO_FORMULA ? expression->left : expression->right;
        weight = algebra_multiply(algebra, weight,
                                  meanings[expression->left + expression->right - operand].formula);
        break;
    case EXPRESSION_DIVIDE:
        weight = algebra_apply(algebra, OP_DIVIDE, weight, meanings[expression->right].formula);
        break;
    default:
        shares[expression->left] = (struct share){
            equations_row(equations, element_input(diagram, meanings[index].index)), ONE};
        return element_output(diagram, meanings[index].index);
    }
    shares[operand] = (struct share){share.row, weight};
    return -1;
}

/* Multiplies a signal's expression out, from its root down. */
static bool expand(struct equations *equations, int unknown) {
    struct diagram *diagram = equations->diagram;
    struct algebra *algebra = &diagram->algebra;
    const struct signal *signal = &diagram->signals[unknown];
    const int count = signal->tree.count;
    struct share *shares = arena_alloc(algebra->arena, (size_t)count, sizeof *shares);

    shares[count - 1] = (struct share){equations_row(equations, unknown), ONE};
    for (int i = count - 1; i >= 0; i--) {
        if (!shares[i].row)
            continue;
        const int formula = signal->meanings[i].formula;
        const bool offset = formula != NO_FORMULA;
        const int column =
            offset ? source_column(equations, SOURCE_ONE) : pass_on(equations, signal, i, shares);
        if (column < 0)
            continue;
        int *cell = &shares[i].row[column];
        *cell = algebra_madd(algebra, shares[i].weight, offset ? formula : ONE, *cell);
        if (!diagram_check_size(diagram, signal, i, *cell))
            return false;
    }
    return true;
}

/* Equation 3.24 of Zavalishin, "The Art of VA Filter Design". With h = sigma T / 2 and
 * e = exp(sigma T), it is y = g x / (1 + h) + s and s' = e (g x / (1 + h) + y (1 - h) / (1 + h)).
 * At sigma = 0 that is the trapezoidal integrator. */
struct transform {
    int direct, stored; /* of g x, in y and in s' */
    int leak;           /* of s, in s' - s */
};

static struct transform transform_of(struct algebra *algebra, int sigma) {
    const int growth = algebra_apply(algebra, OP_DIVIDE, sigma, algebra_rate(algebra));
    const int h = algebra_multiply(algebra, growth, algebra_number(algebra, 0.5));
    const int e = algebra_apply(algebra, OP_EXP, growth, ZERO);
    const int direct = algebra_apply(algebra, OP_DIVIDE, ONE, algebra_add(algebra, ONE, h));
    const int scaled = algebra_multiply(algebra, e, direct);
    const int twice = algebra_add(algebra, direct, direct);
    return (struct transform){
        direct, algebra_multiply(algebra, scaled, twice),
        algebra_madd(algebra, scaled, algebra_subtract(algebra, ONE, h), MINUS_ONE)};
}

static void describe_integrator(struct equations *equations, int element, int *row,
                                const struct transform *transform) {
    struct diagram *diagram = equations->diagram;
    struct algebra *algebra = &diagram->algebra;
    const int g = algebra_apply(algebra, OP_PREWARP, diagram->elements[element].setting, ZERO);
    row[element_input(diagram, element)] = algebra_multiply(algebra, g, transform->direct);
    row[source_column(equations, SOURCE_ELEMENTS + element)] = ONE;
    equations->gain[element] = algebra_multiply(algebra, g, transform->stored);
}

/* Less than a sample of delay is a blend of the present input and the last one. */
static void describe_delay(struct equations *equations, int element, int *row) {
    struct diagram *diagram = equations->diagram;
    struct algebra *algebra = &diagram->algebra;
    const int ms = diagram->elements[element].setting;
    const int samples =
        algebra_apply(algebra, OP_DIVIDE, algebra_multiply(algebra, ms, algebra_rate(algebra)),
                      algebra_number(algebra, 1000));
    int past = ONE;
    if (algebra->formulas[samples]->low < 1)
        past = algebra_apply(algebra, OP_MIN, algebra_apply(algebra, OP_MAX, samples, ZERO), ONE);
    row[element_input(diagram, element)] = algebra_subtract(algebra, ONE, past);
    row[source_column(equations, SOURCE_ELEMENTS + element)] = past;
    equations->samples[element] = samples;
}

/* The same saturator written twice is one unknown of its loop, not two. */
static void describe_saturator(struct equations *equations, int element, int *row) {
    const struct diagram *diagram = equations->diagram;
    const int *input = equations_row(equations, element_input(diagram, element));
    int first = 0;
    while (diagram->elements[first].kind != diagram->elements[element].kind ||
           memcmp(equations_row(equations, element_input(diagram, first)), input,
                  (size_t)equations->columns * sizeof *input) != 0)
        first++;
    row[source_column(equations, SOURCE_ELEMENTS + first)] = ONE;
}

bool equations_build(struct equations *equations, struct diagram *diagram) {
    struct algebra *algebra = &diagram->algebra;
    const int unknowns = element_input(diagram, diagram->element_count);
    const int columns = unknowns + SOURCE_ELEMENTS + diagram->element_count;
    const struct transform transform = transform_of(algebra, diagram->sigma);
    *equations = (struct equations){
        diagram, unknowns, columns,
        arena_alloc(algebra->arena, (size_t)unknowns * (size_t)columns, sizeof(int)),
        .leak = transform.leak};

    bool good = true;
    for (int i = 0; i < diagram->signal_count; i++)
        good = expand(equations, i) && good;
    for (int i = 0; i < diagram->element_count; i++) {
        int *row = equations_row(equations, element_output(diagram, i));
        if (diagram->elements[i].kind == EXPRESSION_INTEGRATE)
            describe_integrator(equations, i, row, &transform);
        else if (diagram->elements[i].kind == EXPRESSION_DELAY)
            describe_delay(equations, i, row);
        else
            describe_saturator(equations, i, row);
    }
    for (int i = 0; i < unknowns; i++) {
        int *own = &equations_row(equations, i)[i];
        *own = algebra_subtract(algebra, *own, ONE);
    }
    return good;
}
