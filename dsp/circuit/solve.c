/* Gaussian elimination on formulas, one delay-free loop at a time.
 *
 * The order is fixed here, for all settings. An unknown is eliminated directly if its pivot is
 * positive and not small at any probe. Where none is, Givens rotations make one so, as they do
 * whatever the values. Either way every pivot but a loop's last is positive, so the last has the
 * sign of the loop's determinant: where it is not positive, the loop is instantaneously unstable
 * (Zavalishin, "The Art of VA Filter Design", section 3.13) and the pivot is held. */
#include <limits.h>
#include <math.h>
#include <stdio.h>

#include "dsp/circuit/loops.h"
#include "dsp/circuit/solve.h"

/* A pivot is one minus a loop's gain, so a held loop amplifies by 60 dB. Rotations mix rows of
 * different scales, and after them a sound loop can have a much smaller pivot. */
#define LEAST_PIVOT 1e-3
#define LEAST_ROTATED_PIVOT 1e-5
#define MOST_GROWTH 8.0 /* of rounding errors, in one direct elimination */

struct solver {
    struct equations *equations;
    struct algebra *algebra;
    int *members; /* of the loop; those before `done` are eliminated, in that order */
    int count, done;
    double least_pivot;
};

static int *cell(const struct solver *s, int row, int column) {
    return &equations_row(s->equations, row)[column];
}

/* Puts the value of `unknown`, which its row now states, in its place in another row. */
static void substitute(const struct solver *s, int unknown, int row) {
    const int *from = equations_row(s->equations, unknown);
    int *to = equations_row(s->equations, row);
    const int weight = to[unknown];
    to[unknown] = ZERO;
    for (int i = 0; weight != ZERO && i < s->equations->columns; i++)
        to[i] = algebra_madd(s->algebra, weight, from[i], to[i]);
}

static bool is_safe_pivot(const struct solver *s, int unknown) {
    const double *own = s->algebra->formulas[*cell(s, unknown, unknown)]->probe;
    for (int i = s->done; i < s->count; i++) {
        const int other = *cell(s, s->members[i], unknown);
        const double *probe = s->algebra->formulas[other]->probe;
        for (int k = 0; other != ZERO && k < PROBES; k++) {
            if (!(-own[k] > LEAST_PIVOT && fabs(probe[k]) <= MOST_GROWTH * -own[k]))
                return false;
        }
    }
    return *cell(s, unknown, unknown) != ZERO;
}

/* Markowitz's measure of the work that eliminating an unknown makes. */
static int cost(const struct solver *s, int unknown) {
    int in_row = 0, in_column = 0;
    for (int i = 0; i < s->equations->columns; i++)
        in_row += i != unknown && *cell(s, unknown, i) != ZERO;
    for (int i = s->done; i < s->count; i++)
        in_column += s->members[i] != unknown && *cell(s, s->members[i], unknown) != ZERO;
    return in_row * in_column;
}

/* The place among the members of the cheapest unknown, or -1. */
static int cheapest(const struct solver *s, bool only_safe) {
    int best = -1, least = INT_MAX;
    for (int i = s->done; i < s->count; i++) {
        const int price = cost(s, s->members[i]);
        if (price < least && (!only_safe || is_safe_pivot(s, s->members[i]))) {
            best = i;
            least = price;
        }
    }
    return best;
}

/* Turns two rows so that `unknown` leaves the other one and has a positive pivot in its own. */
static void rotate(const struct solver *s, int unknown, int other) {
    struct algebra *algebra = s->algebra;
    int *upper = equations_row(s->equations, unknown), *lower = equations_row(s->equations, other);

    /* The nudge gives the angle a value where both are zero. */
    const int x = algebra_subtract(algebra, algebra_number(algebra, 1e-15), upper[unknown]);
    const int y = lower[unknown];
    const int square = algebra_madd(algebra, x, x, algebra_multiply(algebra, y, y));
    const int length = algebra_apply(algebra, OP_SQRT, square, ZERO);
    const int cosine = algebra_apply(algebra, OP_DIVIDE, x, length);
    const int sine = algebra_apply(algebra, OP_DIVIDE, y, length);
    const int minus_sine = algebra_negate(algebra, sine);

    for (int i = 0; i < s->equations->columns; i++) {
        const int a = upper[i], b = lower[i];
        upper[i] = algebra_madd(algebra, cosine, a, algebra_multiply(algebra, minus_sine, b));
        lower[i] = algebra_madd(algebra, sine, a, algebra_multiply(algebra, cosine, b));
    }
    upper[unknown] = algebra_negate(algebra, length);
    lower[unknown] = ZERO;
}

/* Moves the unknown to eliminate next to members[done]. */
static void choose(struct solver *s) {
    const int safe = cheapest(s, true), place = safe >= 0 ? safe : cheapest(s, false);
    const int unknown = s->members[place];
    s->members[place] = s->members[s->done];
    s->members[s->done] = unknown;
    if (safe >= 0)
        return;

    bool turned = false;
    for (int i = s->done + 1; i < s->count; i++) {
        /* With nothing to clear, a rotation still serves to set the pivot's sign. */
        if (*cell(s, s->members[i], unknown) != ZERO || (!turned && i == s->count - 1)) {
            rotate(s, unknown, s->members[i]);
            turned = true;
            s->least_pivot = LEAST_ROTATED_PIVOT;
        }
    }
}

/* Makes a row state its unknown's value. False if the row says nothing about it. */
static bool isolate(const struct solver *s, int unknown) {
    int *row = equations_row(s->equations, unknown);
    const int pivot = algebra_negate(s->algebra, row[unknown]);
    const struct extent extent = algebra_extent(s->algebra, pivot);
    if (extent.least > -1e-9 && extent.greatest < 1e-9)
        return false;
    const int scale =
        algebra_apply(s->algebra, OP_PIVOT, pivot, algebra_number(s->algebra, s->least_pivot));
    row[unknown] = ZERO;
    for (int i = 0; i < s->equations->columns; i++)
        row[i] = algebra_multiply(s->algebra, scale, row[i]);
    return true;
}

static bool eliminate(struct solver *s) {
    for (; s->done < s->count && !s->algebra->full; s->done++) {
        choose(s);
        if (!isolate(s, s->members[s->done]))
            return false;
        for (int i = s->done + 1; i < s->count; i++)
            substitute(s, s->members[s->done], s->members[i]);
    }
    for (int i = s->done - 1; i > 0; i--) {
        for (int k = 0; k < i; k++)
            substitute(s, s->members[i], s->members[k]);
    }
    return true;
}

/* Every loop passes through a named signal, and those have the lowest numbers. */
static void report_loop(const struct diagram *diagram, const bool *in_loop) {
    const struct setting *first = NULL;
    char path[200] = "";
    size_t length = 0;
    for (int i = 0; i < diagram->signal_count && length < sizeof path; i++) {
        if (!in_loop[i])
            continue;
        length += (size_t)snprintf(path + length, sizeof path - length, "%s'%s'", first ? ", " : "",
                                   diagram->signals[i].setting->name);
        first = first ? first : diagram->signals[i].setting;
    }
    if (first)
        signal_error(diagram->errors, first, 0,
                     "the loop through %s has no solution: its delay-free gain is exactly 1", path);
}

static bool solve_loop(struct equations *equations, const struct loop *loop) {
    struct diagram *diagram = equations->diagram;
    struct solver s = {equations, &diagram->algebra, loop->members, loop->count, 0, LEAST_PIVOT};
    bool in_loop[CIRCUIT_MAX_SIGNALS + 2 * CIRCUIT_MAX_ELEMENTS] = {0};
    for (int i = 0; i < loop->count; i++)
        in_loop[loop->members[i]] = true;
    for (int i = 0; i < loop->count; i++) {
        for (int unknown = 0; unknown < equations->unknowns; unknown++) {
            if (!in_loop[unknown])
                substitute(&s, unknown, loop->members[i]);
        }
    }
    if (eliminate(&s) || diagram->algebra.full)
        return true;
    report_loop(diagram, in_loop);
    return false;
}

bool equations_solve(struct equations *equations) {
    struct diagram *diagram = equations->diagram;
    const int count = equations->unknowns;
    bool *needs = arena_alloc(diagram->algebra.arena, (size_t)count * (size_t)count, sizeof *needs);
    for (int i = 0; i < count * count; i++)
        needs[i] = equations_row(equations, i / count)[i % count] != ZERO;

    const struct loops loops = loops_find(needs, count, diagram->algebra.arena);
    for (int i = 0; i < loops.count && !diagram->algebra.full; i++) {
        if (!solve_loop(equations, &loops.items[i]))
            return false;
    }
    return true;
}
