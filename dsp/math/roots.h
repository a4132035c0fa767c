/* The roots of a real polynomial. Not for the audio thread. */
#pragma once

#include <complex.h>
#include <stdbool.h>

enum { ROOTS_MAX_DEGREE = 16 };

/* term[i] multiplies x^i. */
struct polynomial {
    int degree;
    long double term[ROOTS_MAX_DEGREE + 1];
};

/* Each conjugate pair is listed once, by its upper root. A real root has no imaginary part at all.
 */
struct roots {
    int count;
    double complex at[ROOTS_MAX_DEGREE];
};

long double complex polynomial_value(const struct polynomial *p, long double complex x);

/* The leading term is not zero. The roots of a cluster may each be far off, but together they are
 * those of a polynomial very near `p`, and so give a filter its right response. False if the search
 * fails. */
bool roots_find(struct polynomial p, struct roots *roots);
