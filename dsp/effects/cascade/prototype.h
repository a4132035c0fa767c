/* The poles of each family's analog lowpass, with its cutoff at 1. */
#pragma once

#include <math.h>

#include "dsp/math/fast.h"

enum { BUTTERWORTH, LINKWITZ_RILEY, CHEBYSHEV, BESSEL };
enum { MAX_ORDER = 16, MAX_SECTIONS = MAX_ORDER / 2 };

/* The factor s^2 + damping * tuning * s + tuning^2 of a lowpass prototype. A lone real pole is
 * doubled, and its section gets a zero that cancels the double. */
struct pole {
    double tuning, damping;
};

/* The roots of each order's reverse Bessel polynomial, scaled to be 3 dB down at 1. */
static const struct pole bessel_poles[MAX_ORDER][MAX_SECTIONS] = {
    /* clang-format off */
    {{1, 2}},
    {{1.2720196, 1.7320508}},
    {{1.3226758, 2}, {1.4476171, 1.4470804}},
    {{1.4301716, 1.9159489}, {1.6033575, 1.2414059}},
    {{1.5023163, 2}, {1.5563471, 1.7745107}, {1.7553778, 1.0911344}},
    {{1.6039191, 1.9595631}, {1.6891683, 1.6361403}, {1.9047076, 0.9772172}},
    {{1.6843682, 2}, {1.716356, 1.8784433}, {1.8224175, 1.5132682},
     {2.0494909, 0.88789638}},
    {{1.7784659, 1.9763195}, {1.8320926, 1.7869614}, {1.9531958, 1.4067624},
     {2.1887262, 0.81588068}},
    {{1.8566005, 2}, {1.8784042, 1.9241551}, {1.9478651, 1.6966231},
     {2.0804054, 1.3147325}, {2.3223324, 0.75648025}},
    {{1.9427042, 1.9844706}, {1.9805531, 1.8602846}, {2.0622073, 1.6116811},
     {2.2037526, 1.2348866}, {2.4506268, 0.70655955}},
    {{2.0167015, 2}, {2.0327979, 1.948212}, {2.0830699, 1.7928935},
     {2.1744533, 1.5334371}, {2.3232717, 1.1651558}, {2.5740366, 0.66394749}},
    {{2.0961332, 1.9890382}, {2.1247254, 1.9013713}, {2.1849672, 1.726021},
     {2.2843183, 1.4619711}, {2.4391261, 1.1038172}, {2.6929893, 0.62709413}},
    {{2.1660827, 2}, {2.1785982, 1.9624071}, {2.2172454, 1.8496653},
     {2.2857025, 1.6616214}, {2.3917095, 1.3968741}, {2.5515259, 1.0494742},
     {2.8078787, 0.59486332}},
    {{2.2400572, 1.9918516}, {2.2626575, 1.926681}, {2.3096146, 1.7963617},
     {2.3849798, 1.6005709}, {2.4966343, 1.3375688}, {2.6606909, 1.0010026},
     {2.9190571, 0.56640298}},
    {{2.3063701, 2}, {2.3164636, 1.9714763}, {2.3474106, 1.8859312},
     {2.4013781, 1.7433321}, {2.4826451, 1.5431802}, {2.5991525, 1.2834498},
     {2.7668354, 0.95749589}, {3.0268365, 0.54106116}},
    {{2.3758231, 1.9937063}, {2.3942771, 1.9433666}, {2.4322771, 1.8427121},
     {2.492255, 1.6916333}, {2.5786295, 1.4894642}, {2.6993502, 1.2339429},
     {2.870161, 0.91821988}, {3.1314917, 0.51833027}},
    /* clang-format on */
};

/* The poles, most damped first. It is kept because it takes a sine for each. */
struct prototype {
    int meaning; /* of the settings that it was made for; 0 before the first */
    int sections;
    bool lone_pole; /* the first section has one pole */
    struct pole poles[MAX_SECTIONS];
};

static struct pole butterworth_pole(int order, int index) {
    return (struct pole){1, 2 * cos(PI * (2 * index + 1 - order % 2) / (2 * order))};
}

static struct prototype prototype_of(int family, int order, int meaning) {
    struct prototype made = {
        meaning, (order + 1) / 2, order % 2 && family != LINKWITZ_RILEY, {{0}}};
    for (int i = 0; i < made.sections; i++) {
        if (family == BESSEL)
            made.poles[i] = bessel_poles[order - 1][i];
        else if (family == LINKWITZ_RILEY) /* the Butterworth of half the order, twice */
            made.poles[i] = butterworth_pole(made.sections, (i + made.sections % 2) / 2);
        else
            made.poles[i] = butterworth_pole(order, i);
    }
    return made;
}

/* Chebyshev's poles are Butterworth's, on an ellipse of this half-width in place of the circle. */
struct ellipse {
    double ripple, width, dc_gain;
};

static struct ellipse ellipse_of(double ripple, int order) {
    const double square = expm1(ripple * (M_LN10 / 10));
    return (struct ellipse){ripple, sinh(asinh(1 / sqrt(square)) / order),
                            order % 2 ? 1 : 1 / sqrt(1 + square)};
}
