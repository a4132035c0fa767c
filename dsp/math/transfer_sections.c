/* Pairs poles with zeros, and orders the sections. A filter that stands still would be right in any
 * pairing and order. These keep each section's signal near the input's level, so that what a change
 * leaves in one section is not magnified by those after it. */
#include <math.h>
#include <stdlib.h>

#include "dsp/math/transfer.h"

static double complex take(struct roots *roots, int index) {
    const double complex root = roots->at[index];
    roots->at[index] = roots->at[--roots->count];
    return root;
}

/* The distance on the Riemann sphere, on which infinity is a point like any other. */
static double distance(double complex zero, double complex pole) {
    const double size = cabs(pole);
    if (isinf(creal(zero)))
        return 1;
    return cabs(zero - pole) / hypot(size, cabs(zero));
}

static double complex take_nearest(struct roots *roots, double complex pole, bool real_only) {
    int nearest = 0;
    double least = INFINITY;
    for (int i = 0; i < roots->count; i++) {
        if ((!real_only || cimag(roots->at[i]) == 0) && distance(roots->at[i], pole) < least) {
            least = distance(roots->at[i], pole);
            nearest = i;
        }
    }
    return take(roots, nearest);
}

/* Makes the order even and at least 2, by poles with zeros on top of them, and lists the zeros at
 * infinity. After that the real poles are even in number, and so are the real zeros. */
static void even_out(struct transfer *transfer) {
    double complex spare = -1;
    for (int i = 0; i < transfer->poles.count; i++) {
        if (cimag(transfer->poles.at[i]) == 0)
            spare = transfer->poles.at[i];
    }
    while (transfer_order(&transfer->poles) % 2 || transfer->poles.count == 0) {
        transfer->poles.at[transfer->poles.count++] = spare;
        transfer->zeros.at[transfer->zeros.count++] = spare;
    }
    while (transfer_order(&transfer->zeros) < transfer_order(&transfer->poles))
        transfer->zeros.at[transfer->zeros.count++] = INFINITY;
}

static double damping_of(double complex pole) {
    return -2 * creal(pole) / cabs(pole);
}

static int sharpest_last(const void *a, const void *b) {
    const double first = damping_of(*(const double complex *)a);
    const double second = damping_of(*(const double complex *)b);
    return (first < second) - (first > second);
}

/* The factor slope * x + offset that a zero gives. */
struct linear_factor {
    double complex slope, offset;
};

static struct linear_factor factor_of(double complex zero, double tuning) {
    return isinf(creal(zero)) ? (struct linear_factor){0, 1 / tuning}
                              : (struct linear_factor){1, -zero / tuning};
}

static struct transfer_section take_section(struct roots *poles, struct roots *zeros) {
    const double complex pole = take(poles, poles->count - 1);
    const double complex other = cimag(pole) != 0 ? conj(pole) : take_nearest(poles, pole, true);
    const double tuning = sqrt(creal(pole * other));

    const double complex zero = take_nearest(zeros, pole, false);
    const struct linear_factor a = factor_of(zero, tuning);
    const struct linear_factor b =
        factor_of(cimag(zero) != 0 ? conj(zero) : take_nearest(zeros, other, true), tuning);
    return (struct transfer_section){
        tuning, -creal(pole + other) / tuning, creal(a.slope * b.slope),
        creal(a.slope * b.offset + a.offset * b.slope), creal(a.offset * b.offset)};
}

int transfer_sections(const struct transfer *transfer, struct transfer_section *sections) {
    struct transfer left = *transfer;
    even_out(&left);
    qsort(left.poles.at, (size_t)left.poles.count, sizeof left.poles.at[0], sharpest_last);

    /* The sharpest poles choose their zeros first. Then dull and sharp sections take turns. */
    const int count = transfer_order(&left.poles) / 2;
    for (int i = 0; i < count; i++) {
        const int place = i < count / 2 ? 2 * i + 1 : 2 * (count - 1 - i);
        sections[place] = take_section(&left.poles, &left.zeros);
    }
    sections[0].high *= left.gain;
    sections[0].band *= left.gain;
    sections[0].low *= left.gain;
    return count;
}
