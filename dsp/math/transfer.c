#include "dsp/math/transfer.h"

#include <math.h>

/* A pole nearer than this to the unit circle counts as on it: rounding puts those that are meant
 * to be there on either side, and it would ring for hours. */
#define MARGIN 1e-9
#define TOLERANCE 1e-5 /* of the factored response, against its peak */

enum { SWEEP_PROBES = 25, MAX_PROBES = SWEEP_PROBES + TRANSFER_MAX_ORDER };

static bool is_pair(double complex root) {
    return cimag(root) != 0;
}

int transfer_order(const struct roots *roots) {
    int order = 0;
    for (int i = 0; i < roots->count; i++)
        order += is_pair(roots->at[i]) ? 2 : 1;
    return order;
}

static struct polynomial trimmed(struct polynomial p) {
    while (p.degree > 0 && p.term[p.degree] == 0)
        p.degree--;
    return p;
}

static struct polynomial from_analog(const struct coefficients *c) {
    struct polynomial p = {.degree = c->count - 1};
    for (int i = 0; i < c->count; i++)
        p.term[p.degree - i] = c->value[i];
    return trimmed(p);
}

/* The coefficient of s^power in (1 - s)^falling (1 + s)^rising. */
static double bilinear_weight(int falling, int rising, int power) {
    double term[TRANSFER_MAX_ORDER + 1] = {1};
    for (int n = 1; n <= falling + rising; n++) {
        for (int i = n; i > 0; i--)
            term[i] += n <= falling ? -term[i - 1] : term[i - 1];
    }
    return term[power];
}

/* c(1/z) (1 + s)^order. For a low cutoff these sums cancel almost wholly, so each keeps what its
 * products and additions round away (Ogita, Rump and Oishi's compensated dot product). */
static struct polynomial from_digital(const double *c, int order) {
    struct polynomial p = {.degree = order};
    for (int power = 0; power <= order; power++) {
        double sum = 0, lost = 0;
        for (int i = 0; i <= order; i++) {
            const double weight = bilinear_weight(i, order - i, power), product = c[i] * weight;
            const double next = sum + product, added = next - sum;
            lost += fma(c[i], weight, -product) + ((sum - (next - added)) + (product - added));
            sum = next;
        }
        p.term[power] = (long double)sum + lost;
    }
    return trimmed(p);
}

static int first_used(const struct coefficients *c) {
    int i = 0;
    while (i < c->count - 1 && c->value[i] == 0)
        i++;
    return i;
}

static int last_used(const struct coefficients *c) {
    int i = c->count - 1;
    while (i > 0 && c->value[i] == 0)
        i--;
    return i;
}

static double complex roots_product(const struct roots *roots, double complex s) {
    double complex product = 1;
    for (int i = 0; i < roots->count; i++)
        product *= (s - roots->at[i]) * (is_pair(roots->at[i]) ? s - conj(roots->at[i]) : 1);
    return product;
}

static double complex transfer_value(const struct transfer *transfer, double complex s) {
    return transfer->gain * roots_product(&transfer->zeros, s) / roots_product(&transfer->poles, s);
}

/* Frequencies that between them come near every peak. Returns how many. */
static int probes_of(const struct transfer *transfer, double *probes) {
    int count = 0;
    for (; count < SWEEP_PROBES; count++)
        probes[count] = 0.9 * pow(10, 0.5 * count - 6);
    for (int i = 0; i < transfer->poles.count; i++)
        probes[count++] = cabs(transfer->poles.at[i]);
    return count;
}

double transfer_peak(const struct transfer *transfer) {
    double probes[MAX_PROBES], peak = 0;
    for (int i = probes_of(transfer, probes) - 1; i >= 0; i--) {
        const double gain = cabs(transfer_value(transfer, I * probes[i]));
        peak = isnan(gain) ? INFINITY : fmax(peak, gain);
    }
    return peak;
}

static bool is_faithful(const struct transfer *factored, const struct polynomial *over,
                        const struct polynomial *under) {
    const double limit = TOLERANCE * transfer_peak(factored);
    double probes[MAX_PROBES];
    for (int i = probes_of(factored, probes) - 1; i >= 0; i--) {
        const double complex s = I * probes[i];
        const double complex wanted = polynomial_value(over, s) / polynomial_value(under, s);
        if (!(cabs(transfer_value(factored, s) - wanted) <= limit))
            return false;
    }
    return true;
}

static bool is_stable(const struct roots *poles, bool analog, double complex *worst) {
    double largest = 0;
    for (int i = 0; i < poles->count; i++) {
        const double complex z = (1 + poles->at[i]) / (1 - poles->at[i]);
        if (!(cabs(z) <= largest)) {
            largest = cabs(z);
            *worst = analog ? poles->at[i] : z;
        }
    }
    return largest < 1 - MARGIN;
}

static enum transfer_fault factor(const struct polynomial *over, const struct polynomial *under,
                                  bool analog, struct transfer *factored, double complex *pole) {
    factored->gain = (double)(over->term[over->degree] / under->term[under->degree]);
    if (!roots_find(*under, &factored->poles) || !roots_find(*over, &factored->zeros))
        return TRANSFER_IMPRECISE;
    if (!is_stable(&factored->poles, analog, pole))
        return TRANSFER_UNSTABLE;
    return is_faithful(factored, over, under) ? TRANSFER_FINE : TRANSFER_IMPRECISE;
}

static void add_roots(struct roots *roots, double complex root, int times) {
    for (int i = 0; i < times; i++)
        roots->at[roots->count++] = root;
}

/* Roots at z = 0 and z = infinity, which are s = -1 and s = 1, are known without a search. */
static enum transfer_fault factor_digital(const struct coefficients *b,
                                          const struct coefficients *a, struct transfer *factored,
                                          double complex *pole) {
    const int delay = first_used(b), zeros = last_used(b), poles = last_used(a);
    const struct polynomial over = from_digital(b->value + delay, zeros - delay);
    const struct polynomial under = from_digital(a->value, poles);
    if (under.degree < poles) {
        *pole = -1;
        return TRANSFER_UNSTABLE;
    }
    const enum transfer_fault fault = factor(&over, &under, false, factored, pole);
    if (fault)
        return fault;
    add_roots(&factored->zeros, 1, delay);
    add_roots(&factored->zeros, -1, poles - zeros);
    add_roots(&factored->poles, -1, zeros - poles);
    factored->gain *= delay % 2 ? -1 : 1;
    return TRANSFER_FINE;
}

static bool join(struct roots *roots, const struct roots *more) {
    if (transfer_order(roots) + transfer_order(more) > TRANSFER_MAX_ORDER)
        return false;
    for (int i = 0; i < more->count; i++)
        add_roots(roots, more->at[i], 1);
    return true;
}

enum transfer_fault transfer_multiply(struct transfer *transfer, const struct coefficients *b,
                                      const struct coefficients *a, bool analog,
                                      double complex *pole) {
    struct transfer factored = TRANSFER_UNITY;
    const struct polynomial over = from_analog(b), under = from_analog(a);
    const enum transfer_fault fault = analog ? factor(&over, &under, true, &factored, pole)
                                             : factor_digital(b, a, &factored, pole);
    if (fault)
        return fault;
    transfer->gain *= factored.gain;
    const bool fits =
        join(&transfer->zeros, &factored.zeros) && join(&transfer->poles, &factored.poles);
    return fits ? TRANSFER_FINE : TRANSFER_TOO_LONG;
}
