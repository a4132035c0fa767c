/* The width is the 90th percentile of the change from one interval to the next, which no tempo
 * enters. That is 1.2 times the range of uniform jitter, and 4 deviations of normal jitter.
 *
 * Ticks that can only arrive on a grid, such as a radio's slots or an audio cycle, scatter by its
 * step. If their period is near a whole number of steps, they seem steady and a little off tempo,
 * until one interval is a step longer or shorter. That is too rare for a percentile, so it is
 * looked for by itself. */
#include "daemon/midi/jitter.h"

#include <math.h>
#include <string.h>

#include "dsp/bounds.h"

#define LEAST_WIDTH 0.001 /* a frame of USB */
#define MOST_GRID 0.05
#define EXACT 0.0003
enum { ENOUGH = 12, GRID_LASTS = 4096, EVEN_BEFORE = 3 };

static double percentile(const struct jitter *jitter) {
    double largest[JITTER_MEMORY / 10 + 1] = {0};
    const int rank = (jitter->count - 1) / 10;
    for (int i = 1; i < jitter->count; i++) {
        const double change = fabs(jitter->intervals[i] - jitter->intervals[i - 1]);
        if (change <= largest[rank])
            continue;
        int at = rank;
        for (; at > 0 && largest[at - 1] < change; at--)
            largest[at] = largest[at - 1];
        largest[at] = change;
    }
    return largest[rank];
}

/* Bluetooth's connection intervals, and PipeWire's quanta. */
static bool is_common_grid(double step) {
    static const double steps[] = {0.0075,         0.01125,        0.015,         256 / 48000.0,
                                   256 / 44100.0,  512 / 48000.0,  512 / 44100.0, 1024 / 48000.0,
                                   1024 / 44100.0, 2048 / 48000.0, 2048 / 44100.0};
    FOR_EACH (each, steps, COUNT_OF(steps)) {
        if (fabs(step / *each - 1) < 0.004)
            return true;
    }
    return false;
}

/* The step that the last interval but one shows, or 0. */
static double grid_shown(const struct jitter *jitter) {
    const double next = jitter->intervals[0], odd = jitter->intervals[1];
    const double *before = jitter->intervals + 2, step = fabs(odd - before[0]);
    if (jitter->count < 2 + EVEN_BEFORE || step < LEAST_WIDTH || step > MOST_GRID)
        return 0;

    /* A tick that is late and then made up for may be just that, so it must fit more closely. */
    const bool made_up_for = fabs(odd + next - 2 * before[0]) < EXACT;
    const double slack = made_up_for ? EXACT : step / 6;
    int even = 0;
    double sum = 0;
    while (even < jitter->count - 2 && fabs(before[even] - before[0]) < slack)
        sum += before[even++];
    if (even < EVEN_BEFORE || (!made_up_for && fabs(next - before[0]) > slack))
        return 0;

    /* A step of one whole period is also what a lost or a doubled tick makes. */
    const double usual = sum / even, steps = round(usual / step);
    if (steps < 1 || fabs(usual / steps - step) > slack || (steps == 1 && !is_common_grid(usual)))
        return 0;
    return usual / steps;
}

void jitter_take(struct jitter *jitter, double interval, bool cued) {
    memmove(jitter->intervals + 1, jitter->intervals, (JITTER_MEMORY - 1) * sizeof interval);
    jitter->intervals[0] = interval;
    jitter->count += jitter->count < JITTER_MEMORY;
    jitter->width = fmax(percentile(jitter), jitter->count < ENOUGH ? jitter->width : 0);

    const double grid = cued ? 0 : grid_shown(jitter);
    if (grid > 0.8 * jitter->grid || ++jitter->grid_age > GRID_LASTS) {
        jitter->grid = grid;
        jitter->grid_age = 0;
    }
}

void jitter_break(struct jitter *jitter) {
    jitter->count = 0;
}

double jitter_width(const struct jitter *jitter) {
    return fmax(fmax(jitter->width, jitter->grid), LEAST_WIDTH);
}
