/* Laguerre's method, dividing out each root as it is found. Small roots are found first, which
 * keeps that division accurate. */
#include "dsp/math/roots.h"

#include <float.h>
#include <math.h>

enum { ATTEMPTS = 16, STEPS = 100 };

long double complex polynomial_value(const struct polynomial *p, long double complex x) {
    long double complex value = 0;
    for (int i = p->degree; i >= 0; i--)
        value = value * x + p->term[i];
    return value;
}

/* Whether the value at x is lost in the rounding of its terms. */
static bool is_root(const struct polynomial *p, long double complex x) {
    const long double size = cabsl(x);
    long double terms = 0;
    for (int i = p->degree; i >= 0; i--)
        terms = terms * size + fabsl(p->term[i]);
    return isfinite(terms) && cabsl(polynomial_value(p, x)) <= 8 * LDBL_EPSILON * terms;
}

/* No root is nearer to zero than this. */
static long double inner_radius(const struct polynomial *p) {
    long double radius = INFINITY;
    for (int i = 1; i <= p->degree; i++) {
        if (p->term[i] != 0)
            radius = fminl(radius, pow(fabsl(p->term[0] / p->term[i]), 1.0 / i));
    }
    return radius / 2;
}

static long double complex laguerre_step(const struct polynomial *p, long double complex x) {
    long double complex value = 0, slope = 0, half_bend = 0;
    for (int i = p->degree; i >= 0; i--) {
        half_bend = half_bend * x + slope;
        slope = slope * x + value;
        value = value * x + p->term[i];
    }
    const long double n = p->degree;
    const long double complex g = slope / value, h = g * g - 2 * half_bend / value;
    const long double complex spread = csqrtl((n - 1) * (n * h - g * g));
    return n / (cabsl(g + spread) > cabsl(g - spread) ? g + spread : g - spread);
}

static bool find_one(const struct polynomial *p, long double complex *root) {
    const long double radius = inner_radius(p);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        *root = radius * cexp(I * (2.4 * attempt + 2));
        for (int step = 1; step <= STEPS; step++) {
            if (is_root(p, *root))
                return true;
            /* A half step now and then breaks the rare cycle. */
            *root -= laguerre_step(p, *root) * (step % 8 ? 1 : 0.5L);
        }
    }
    return false;
}

/* Divides by the monic `factor`, and drops the remainder. */
static struct polynomial divide(struct polynomial p, const struct polynomial *factor) {
    struct polynomial quotient = {.degree = p.degree - factor->degree};
    for (int i = quotient.degree; i >= 0; i--) {
        quotient.term[i] = p.term[i + factor->degree];
        for (int k = 0; k < factor->degree; k++)
            p.term[i + k] -= quotient.term[i] * factor->term[k];
    }
    return quotient;
}

bool roots_find(struct polynomial p, struct roots *roots) {
    roots->count = 0;
    while (p.degree > 0) {
        long double complex root = -p.term[0] / p.term[1];
        if (p.term[0] == 0)
            root = 0;
        else if (p.degree > 1 && !find_one(&p, &root))
            return false;

        const long double x = creall(root), y = fabsl(cimagl(root));
        const bool real = p.degree == 1 || y <= 1e-12L * fabsl(x) || is_root(&p, x);
        const struct polynomial factor = real ? (struct polynomial){1, {-x, 1}}
                                              : (struct polynomial){2, {x * x + y * y, -2 * x, 1}};
        roots->at[roots->count++] = (double)x + I * (real ? 0 : (double)y);
        p = divide(p, &factor);
    }
    return true;
}
