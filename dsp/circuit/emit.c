#include "dsp/circuit/emit.h"

#include <math.h>
#include <string.h>

#include "dsp/circuit/loops.h"

enum { MAX_SOURCES = SOURCE_ELEMENTS + CIRCUIT_MAX_ELEMENTS };

struct emitter {
    const struct equations *equations;
    struct diagram *diagram;
    struct circuit_program *head; /* with no ops */
    struct circuit_term *terms;   /* their weights are formulas */
    bool live[MAX_SOURCES];
    int order[MAX_SOURCES]; /* for each of the program's sources, which of the equations' it is */
    int source_count;
};

/* An unknown's weight for each source. */
static const int *weights_of(const struct emitter *e, int unknown) {
    return equations_row(e->equations, unknown) + e->equations->unknowns;
}

static const int *input_of(const struct emitter *e, int source) {
    return weights_of(e, element_input(e->diagram, source - SOURCE_ELEMENTS));
}

static void mark_live(struct emitter *e, const int *weights) {
    for (int i = 0; i < SOURCE_ELEMENTS + e->diagram->element_count; i++) {
        if (weights[i] == ZERO || e->live[i])
            continue;
        e->live[i] = true;
        if (i >= SOURCE_ELEMENTS)
            mark_live(e, input_of(e, i));
    }
}

/* Lists the live sources of a kind, and counts them. EXPRESSION_TANH stands for all saturators. */
static int list_sources(const struct emitter *e, enum expression_kind kind, int *sources) {
    int count = 0;
    for (int i = 0; i < e->diagram->element_count; i++) {
        const struct element *element = &e->diagram->elements[i];
        if (e->live[SOURCE_ELEMENTS + i] &&
            (element_is_saturator(element) ? EXPRESSION_TANH : element->kind) == kind)
            sources[count++] = SOURCE_ELEMENTS + i;
    }
    return count;
}

static int order_saturators(struct emitter *e, int *order) {
    int sources[CIRCUIT_MAX_SATURATORS] = {0}, placed = 0;
    bool needs[CIRCUIT_MAX_SATURATORS * CIRCUIT_MAX_SATURATORS];
    const int count = list_sources(e, EXPRESSION_TANH, sources);
    for (int i = 0; i < count * count; i++)
        needs[i] = input_of(e, sources[i / count])[sources[i % count]] != ZERO;

    const struct loops loops = loops_find(needs, count, e->diagram->algebra.arena);
    FOR_EACH (loop, loops.items, loops.count) {
        const int first = sources[loop->members[0]];
        if (loop->count > 1 || input_of(e, first)[first] != ZERO)
            e->head->saturator[placed].loop = loop->count;
        for (int i = 0; i < loop->count; i++, placed++) {
            order[placed] = sources[loop->members[i]];
            e->head->saturator[placed].shape =
                saturator_code(e->diagram->elements[order[placed] - SOURCE_ELEMENTS].kind);
        }
    }
    return count;
}

static void order_sources(struct emitter *e) {
    struct circuit_program *head = e->head;
    mark_live(e, weights_of(e, e->diagram->out));
    e->order[SOURCE_ONE] = SOURCE_ONE;
    e->order[SOURCE_IN] = SOURCE_IN;
    int *next = e->order + SOURCE_ELEMENTS;
    next += head->integrators = list_sources(e, EXPRESSION_INTEGRATE, next);
    next += head->saturators = order_saturators(e, next);
    next += head->delays = list_sources(e, EXPRESSION_DELAY, next);
    e->source_count = (int)(next - e->order);
    head->dense = !e->live[SOURCE_ONE] && !head->saturators && !head->delays &&
                  head->integrators <= CIRCUIT_MAX_DENSE;
}

static void add_term(struct emitter *e, int weight, int source) {
    e->terms = arena_grow(e->diagram->algebra.arena, e->terms, (size_t)e->head->term_count,
                          sizeof *e->terms);
    e->terms[e->head->term_count++] = (struct circuit_term){weight, source};
}

/* Returns how many terms it took. */
static int add_sum(struct emitter *e, const int *weights) {
    const int before = e->head->term_count;
    for (int i = 0; i < e->source_count; i++) {
        if (e->head->dense ? i != SOURCE_ONE : weights[e->order[i]] != ZERO)
            add_term(e, weights[e->order[i]], i);
    }
    return e->head->term_count - before;
}

static void copy_input(const struct emitter *e, int source, int *weights) {
    memcpy(weights, input_of(e, source),
           (size_t)(SOURCE_ELEMENTS + e->diagram->element_count) * sizeof *weights);
}

/* The saturator at `first`, or the loop that starts there. Returns how many that is. */
static int add_saturators(struct emitter *e, int first) {
    struct circuit_saturator *saturator = &e->head->saturator[first];
    const int place = SOURCE_ELEMENTS + e->head->integrators + first, *sources = e->order + place;
    const int loop = saturator->loop, count = loop ? loop : 1;
    for (int i = 0; i < count; i++) {
        int weights[MAX_SOURCES];
        copy_input(e, sources[i], weights);
        for (int k = 0; k < loop; k++)
            weights[sources[k]] = ZERO;
        saturator[i].terms = add_sum(e, weights);
    }
    for (int i = 0; i < loop * loop; i++)
        add_term(e, input_of(e, sources[i / loop])[sources[i % loop]], place + i % loop);
    return count;
}

/* The change of a state, not its next value: at a low cutoff that would round to the old one. */
static int add_change(struct emitter *e, int source) {
    const int gain = e->equations->gain[source - SOURCE_ELEMENTS];
    int weights[MAX_SOURCES];
    copy_input(e, source, weights);
    for (int i = 0; i < SOURCE_ELEMENTS + e->diagram->element_count; i++)
        weights[i] = algebra_madd(&e->diagram->algebra, gain, weights[i],
                                  i == source ? e->equations->leak : ZERO);
    return add_sum(e, weights);
}

static void add_terms(struct emitter *e) {
    struct circuit_program *head = e->head;
    const int *delays = e->order + e->source_count - head->delays;
    for (int i = 0; i < head->delays; i++) {
        const int element = delays[i] - SOURCE_ELEMENTS;
        const int ms = e->diagram->elements[element].setting;
        head->longest_ms[i] =
            (float)fmin(e->diagram->algebra.formulas[ms]->high, CIRCUIT_MAX_DELAY_MS);
        add_term(e, e->equations->samples[element], SOURCE_ONE);
    }
    for (int i = 0; i < head->saturators;)
        i += add_saturators(e, i);

    int32_t *sum_terms = head->sum_terms;
    for (int i = 0; i < head->integrators; i++)
        *sum_terms++ = add_change(e, e->order[SOURCE_ELEMENTS + i]);
    for (int i = 0; i < head->delays; i++)
        *sum_terms++ = add_sum(e, input_of(e, delays[i]));
    *sum_terms = add_sum(e, weights_of(e, e->diagram->out));
}

/* For each formula, its index among the ops plus one, or 0 if no term needs it. */
static int *number_ops(struct emitter *e) {
    const struct algebra *algebra = &e->diagram->algebra;
    int *places = arena_alloc(algebra->arena, (size_t)algebra->count, sizeof *places);
    for (int i = 0; i < e->head->term_count; i++)
        places[e->terms[i].weight] = 1;
    for (int i = algebra->count - 1; i >= 0; i--) {
        const struct circuit_op *op = &algebra->formulas[i]->op;
        if (places[i])
            places[op->a] = places[op->b] = places[op->c] = 1;
    }
    for (int i = 0; i < algebra->count; i++) {
        if (places[i])
            places[i] = ++e->head->op_count;
    }
    return places;
}

struct circuit_program *circuit_emit(const struct equations *equations, struct arena *arena,
                                     size_t *size) {
    struct circuit_program head = {0};
    struct emitter e = {equations, equations->diagram, &head};
    order_sources(&e);
    add_terms(&e);
    const int *places = number_ops(&e);

    *size = sizeof head + (size_t)head.op_count * sizeof(struct circuit_op) +
            (size_t)head.term_count * sizeof(struct circuit_term);
    struct circuit_program *program = arena_alloc(arena, 1, *size);
    *program = head;
    for (int i = 0; i < e.diagram->algebra.count; i++) {
        struct circuit_op op = e.diagram->algebra.formulas[i]->op;
        op.a = places[op.a] - 1;
        op.b = places[op.b] - 1;
        op.c = places[op.c] - 1;
        if (places[i])
            program->ops[places[i] - 1] = op;
    }
    struct circuit_term *terms = (struct circuit_term *)(program->ops + head.op_count);
    for (int i = 0; i < head.term_count; i++)
        terms[i] = (struct circuit_term){places[e.terms[i].weight] - 1, e.terms[i].source};
    return program;
}
