#include "dsp/circuit/weights.h"

#include <math.h>

#define LARGEST 1e18 /* its square is still a float */

static void complain(struct diagram *diagram, const struct signal *signal, int node,
                     const char *why) {
    signal_error(diagram->errors, signal->setting, signal->expression.nodes[node].offset, "%s",
                 why);
}

bool diagram_check_size(struct diagram *diagram, const struct signal *signal, int node,
                        int formula) {
    const struct extent extent = algebra_extent(&diagram->algebra, formula);
    if (extent.least >= -LARGEST && extent.greatest <= LARGEST)
        return true;
    complain(diagram, signal, node, "the value is too large; the limit is 1e18");
    return false;
}

/* Whether all that a signal names is known to be a weight. */
static bool names_only_weights(const struct diagram *diagram, const struct signal *signal) {
    for (int i = 0; i < signal->expression.count; i++) {
        const enum node_kind kind = signal->expression.nodes[i].kind;
        const struct meaning *meaning = &signal->meanings[i];
        if (kind == NODE_INTEGRATE || kind == NODE_DELAY)
            return false;
        if (kind == NODE_NAME && meaning->formula == NO_FORMULA &&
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

static const char *setting_fault(const struct algebra *algebra, enum node_kind kind, int setting) {
    const bool delay = kind == NODE_DELAY;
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

static const char *limit_fault(const struct diagram *diagram, enum node_kind kind) {
    static const struct {
        const char *name;
        int most;
    } limits[] = {{"integrators", CIRCUIT_MAX_INTEGRATORS},
                  {"delays", CIRCUIT_MAX_DELAYS},
                  {"saturators", CIRCUIT_MAX_SATURATORS}};
    const bool saturator = kind >= NODE_TANH;
    const int family = (int)(saturator ? NODE_TANH : kind) - NODE_INTEGRATE;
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
    const struct node *node = &signal->expression.nodes[index];
    int setting = ZERO;
    if (node->right != NO_NODE)
        setting = signal->meanings[node->right].formula;
    else if (node->kind == NODE_INTEGRATE)
        setting = diagram->cutoff;

    const char *fault = setting_fault(&diagram->algebra, node->kind, setting);
    if (fault || (fault = limit_fault(diagram, node->kind)))
        return fault;
    signal->meanings[index].index = diagram->element_count;
    diagram->elements[diagram->element_count++] =
        (struct element){node->kind, (int)(signal - diagram->signals), setting};
    return NULL;
}

static int combine(struct algebra *algebra, const struct node *node, int left, int right) {
    switch (node->kind) {
    case NODE_NUMBER:
        return algebra_number(algebra, node->number);
    case NODE_NEGATE:
        return algebra_negate(algebra, left);
    case NODE_ADD:
        return algebra_add(algebra, left, right);
    case NODE_SUBTRACT:
        return algebra_subtract(algebra, left, right);
    case NODE_MULTIPLY:
        return algebra_multiply(algebra, left, right);
    case NODE_DIVIDE:
        return algebra_apply(algebra, OP_DIVIDE, left, right);
    default:
        return algebra_apply(algebra, saturator_code(node->kind), left, ZERO);
    }
}

/* Returns NULL, or what is wrong with the node. */
static const char *weigh_node(struct diagram *diagram, struct signal *signal, int index) {
    const struct node *node = &signal->expression.nodes[index];
    struct meaning *meaning = &signal->meanings[index];
    if (node->kind == NODE_NAME) {
        if (meaning->formula == NO_FORMULA && meaning->index != SIGNAL_IN)
            meaning->formula = diagram->signals[meaning->index].formula;
        return NULL;
    }
    const int left = node->left == NO_NODE ? ZERO : signal->meanings[node->left].formula;
    const int right = node->right == NO_NODE ? ZERO : signal->meanings[node->right].formula;
    if (node->kind == NODE_MULTIPLY && left == NO_FORMULA && right == NO_FORMULA)
        return "a product of two signals; one side must be made of numbers and params";
    const char *fault = node->kind == NODE_DIVIDE ? divisor_fault(&diagram->algebra, right) : NULL;
    if (fault)
        return fault;

    const bool remembers = node->kind == NODE_INTEGRATE || node->kind == NODE_DELAY;
    if (!remembers && left != NO_FORMULA && right != NO_FORMULA) {
        meaning->formula = combine(&diagram->algebra, node, left, right);
        return NULL;
    }
    meaning->formula = NO_FORMULA;
    return node->kind >= NODE_INTEGRATE ? add_element(diagram, signal, index) : NULL;
}

static bool weigh_signal(struct diagram *diagram, struct signal *signal) {
    for (int i = 0; i < signal->expression.count; i++) {
        const char *fault = weigh_node(diagram, signal, i);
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
            signal->formula = good ? signal->meanings[signal->expression.count - 1].formula : ONE;
            found = true;
        }
    }
    for (int i = 0; i < diagram->signal_count; i++) {
        if (diagram->signals[i].formula == NO_FORMULA)
            weigh_signal(diagram, &diagram->signals[i]);
    }
}
