#include "dsp/circuit/weights.h"

#include <math.h>

#define LARGEST 1e18 /* its square is still a float */

static void complain(struct diagram *diagram, const struct signal *signal, int index,
                     const char *why) {
    signal_error(diagram->errors, signal->setting, signal->tree.expressions[index].offset, "%s",
                 why);
}

bool diagram_check_size(struct diagram *diagram, const struct signal *signal, int index,
                        int formula) {
    const struct extent extent = algebra_extent(&diagram->algebra, formula);
    if (extent.least >= -LARGEST && extent.greatest <= LARGEST)
        return true;
    complain(diagram, signal, index, "the value is too large; the limit is 1e18");
    return false;
}

/* Whether all that a signal names is known to be a weight. */
static bool names_only_weights(const struct diagram *diagram, const struct signal *signal) {
    for (int i = 0; i < signal->tree.count; i++) {
        const enum expression_kind kind = signal->tree.expressions[i].kind;
        const struct meaning *meaning = &signal->meanings[i];
        if (kind == EXPRESSION_INTEGRATE || kind == EXPRESSION_DELAY)
            return false;
        if (kind == EXPRESSION_NAME && meaning->formula == NO_FORMULA &&
            (meaning->index == SIGNAL_IN || diagram->signals[meaning->index].formula == NO_FORMULA))
            return false;
    }
    return true;
}

/* NULL, or what is wrong with dividing by a formula. Probes on both sides of zero prove that some
 * setting between them reaches it. */
static const char *divisor_fault(const struct algebra *algebra, int divisor) {
    if (divisor == NO_FORMULA)
        return "a divisor may not hold a signal";
    const struct extent extent = algebra_extent(algebra, divisor);
    const double nothing = 1 / LARGEST;
    if (extent.least > nothing || extent.greatest < -nothing)
        return NULL;
    if (extent.least >= -nothing && extent.greatest <= nothing)
        return "division by zero";
    return "division by zero at some settings; narrow min and max of the params in the divisor";
}

static const char *setting_fault(const struct algebra *algebra, enum expression_kind kind,
                                 int setting) {
    const bool delay = kind == EXPRESSION_DELAY;
    if (setting == NO_FORMULA)
        return delay ? "a delay's time may not hold a signal"
                     : "an integrator's frequency may not hold a signal";
    const struct formula *formula = algebra->formulas[setting];
    if (formula->high < 0)
        return delay ? "a delay's time may not be negative"
                     : "an integrator's frequency may not be negative";
    if (delay && algebra_extent(algebra, setting).greatest > CIRCUIT_MAX_DELAY_MS * (1 + 1e-6))
        return arena_printf(algebra->arena, "a delay is at most %d ms, at any setting",
                            CIRCUIT_MAX_DELAY_MS);
    return NULL;
}

static const char *limit_fault(const struct diagram *diagram, enum expression_kind kind) {
    static const struct {
        const char *name;
        int most;
    } limits[] = {{"integrators", CIRCUIT_MAX_INTEGRATORS},
                  {"delays", CIRCUIT_MAX_DELAYS},
                  {"saturators", CIRCUIT_MAX_SATURATORS}};
    const bool saturator = kind >= EXPRESSION_TANH;
    const int family = (int)(saturator ? EXPRESSION_TANH : kind) - EXPRESSION_INTEGRATE;
    int count = 0;
    for (int i = 0; i < diagram->element_count; i++) {
        const struct element *element = &diagram->elements[i];
        count += saturator ? element_is_saturator(element) : element->kind == kind;
    }
    if (count < limits[family].most)
        return NULL;
    return arena_printf(diagram->algebra.arena, "too many %s; a circuit has at most %d",
                        limits[family].name, limits[family].most);
}

static const char *add_element(struct diagram *diagram, struct signal *signal, int index) {
    const struct expression *expression = &signal->tree.expressions[index];
    int setting = ZERO;
    if (expression->right != NO_OPERAND)
        setting = signal->meanings[expression->right].formula;
    else if (expression->kind == EXPRESSION_INTEGRATE)
        setting = diagram->cutoff;

    const char *fault = setting_fault(&diagram->algebra, expression->kind, setting);
    if (fault || (fault = limit_fault(diagram, expression->kind)))
        return fault;
    signal->meanings[index].index = diagram->element_count;
    diagram->elements[diagram->element_count++] =
        (struct element){expression->kind, (int)(signal - diagram->signals), setting};
    return NULL;
}

static int combine(struct algebra *algebra, const struct expression *expression, int left,
                   int right) {
    switch (expression->kind) {
    case EXPRESSION_NUMBER:
        return algebra_number(algebra, expression->number);
    case EXPRESSION_NEGATE:
        return algebra_negate(algebra, left);
    case EXPRESSION_ADD:
        return algebra_add(algebra, left, right);
    case EXPRESSION_SUBTRACT:
        return algebra_subtract(algebra, left, right);
    case EXPRESSION_MULTIPLY:
        return algebra_multiply(algebra, left, right);
    case EXPRESSION_DIVIDE:
        return algebra_apply(algebra, OP_DIVIDE, left, right);
    default:
        return algebra_apply(algebra, saturator_code(expression->kind), left, ZERO);
    }
}

/* Returns NULL, or what is wrong with the expression. */
static const char *weigh_expression(struct diagram *diagram, struct signal *signal, int index) {
    const struct expression *expression = &signal->tree.expressions[index];
    struct meaning *meaning = &signal->meanings[index];
    if (expression->kind == EXPRESSION_NAME) {
        if (meaning->formula == NO_FORMULA && meaning->index != SIGNAL_IN)
            meaning->formula = diagram->signals[meaning->index].formula;
        return NULL;
    }
    const int left =
        expression->left == NO_OPERAND ? ZERO : signal->meanings[expression->left].formula;
    const int right =
        expression->right == NO_OPERAND ? ZERO : signal->meanings[expression->right].formula;
    if (expression->kind == EXPRESSION_MULTIPLY && left == NO_FORMULA && right == NO_FORMULA)
        return "a product of two signals; one side must be made of numbers and params";
    const char *fault =
        expression->kind == EXPRESSION_DIVIDE ? divisor_fault(&diagram->algebra, right) : NULL;
    if (fault)
        return fault;

    const bool remembers =
        expression->kind == EXPRESSION_INTEGRATE || expression->kind == EXPRESSION_DELAY;
    if (!remembers && left != NO_FORMULA && right != NO_FORMULA) {
        meaning->formula = combine(&diagram->algebra, expression, left, right);
        return NULL;
    }
    meaning->formula = NO_FORMULA;
    return expression->kind >= EXPRESSION_INTEGRATE ? add_element(diagram, signal, index) : NULL;
}

static bool weigh_signal(struct diagram *diagram, struct signal *signal) {
    for (int i = 0; i < signal->tree.count; i++) {
        const char *fault = weigh_expression(diagram, signal, i);
        if (fault) {
            complain(diagram, signal, i, fault);
            return false;
        }
        const int formula = signal->meanings[i].formula;
        if (formula != NO_FORMULA && !diagram_check_size(diagram, signal, i, formula))
            return false;
    }
    return true;
}

void diagram_weigh(struct diagram *diagram) {
    /* Signals that only name weights come first, each after those that it names. */
    for (bool found = true; found;) {
        found = false;
        for (int i = 0; i < diagram->signal_count; i++) {
            struct signal *signal = &diagram->signals[i];
            if (signal->formula != NO_FORMULA || !names_only_weights(diagram, signal))
                continue;
            const bool good = weigh_signal(diagram, signal);
            signal->formula = good ? signal->meanings[signal->tree.count - 1].formula : ONE;
            found = true;
        }
    }
    for (int i = 0; i < diagram->signal_count; i++) {
        if (diagram->signals[i].formula == NO_FORMULA)
            weigh_signal(diagram, &diagram->signals[i]);
    }
}
