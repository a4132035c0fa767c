/* The classical lowpass and highpass families, as state-variable sections in series (Zavalishin,
 * "The Art of VA Filter Design", section 5.5). */
#include <math.h>

#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/section.h"

enum { CUTOFF, FAMILY, MODE, ORDER, RIPPLE };
enum { BUTTERWORTH, LINKWITZ_RILEY, CHEBYSHEV, BESSEL };
enum { LOWPASS, HIGHPASS };
enum { MAX_ORDER = 16, MAX_SECTIONS = MAX_ORDER / 2 };

static const char *const families[] = {"butterworth", "linkwitz-riley", "chebyshev", "bessel"};
static const char *const modes[] = {"lowpass", "highpass"};

static const struct param_info params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000),
                .help = "3 dB down; 6 dB for linkwitz-riley; the ripple's edge for chebyshev"},
    [FAMILY] = {PARAM_CHOICES("family", families), .help = "The shape of the knee"},
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "Which side passes"},
    [ORDER] = {PARAM_LINEAR("order", NULL, 1, MAX_ORDER, 4), .kind = PARAM_INTEGER,
               .help = "6 dB an octave for each; linkwitz-riley takes an odd one as the next even"},
    [RIPPLE] = {PARAM_LINEAR("ripple", "dB", 0.01f, 6, 1),
                .help = "How far the passband dips; more makes the knee sharper",
                .when = {{"family", BIT(CHEBYSHEV)}}},
};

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

struct cascade {
    double rate;
    int family, mode, order;
    const struct prototype *prototype;
    struct ellipse ellipse; /* for the ripple as it is set */
};

static void read_ellipse(const struct cascade *cascade, vd ripple, vd *width, vd *gain) {
    for (int lane = 0; lane < PRECISE_LANES; lane++) {
        const struct ellipse ellipse = ripple[lane] == cascade->ellipse.ripple
                                           ? cascade->ellipse
                                           : ellipse_of(ripple[lane], cascade->order);
        (*width)[lane] = ellipse.width;
        (*gain)[lane] = ellipse.dc_gain;
    }
}

static void design(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct cascade *cascade = context;
    const int sections = cascade->prototype->sections;
    const vd g = vd_prewarp(precise_read(at, CUTOFF), cascade->rate), none = vd_all(0);
    vd width = none, gain = vd_all(1);
    if (cascade->family == CHEBYSHEV)
        read_ellipse(cascade, precise_read(at, RIPPLE), &width, &gain);

    for (int i = 0; i < sections; i++, coef += SECTION_COEFS, gain = vd_all(1)) {
        /* Dull and sharp sections take turns. Were the sharp ones all last, they would magnify
         * whatever a sudden change leaves in the others by up to 70 dB. */
        const int index = i % 2 ? sections - 1 - i / 2 : i / 2;
        const struct pole pole = cascade->prototype->poles[index];
        vd tuning = vd_all(pole.tuning), damping = vd_all(pole.damping);
        if (cascade->family == CHEBYSHEV) {
            tuning = vd_sqrt(width * width + (1 - 0.25 * damping * damping));
            damping *= width / tuning;
        }
        const vd band = index == 0 && cascade->prototype->lone_pole ? gain : none;
        tpt_design(cascade->mode == LOWPASS ? section_over(g * tuning, damping, none, band, gain)
                                            : section_over(g / tuning, damping, gain, band, none),
                   coef);
    }
}

INLINE vd tick(const void *context, const vd *coef, vd *state, vd in) {
    const struct cascade *cascade = context;
    for (int i = 0; i < cascade->prototype->sections; i++)
        in = tpt_tick(coef + i * SECTION_COEFS, state + i * TPT_STATES, in);
    return in;
}

/* The prototype comes first in the state, and the loop's own state after it. */
enum { PROTOTYPE_BYTES = (sizeof(struct prototype) + DSP_ALIGN - 1) / DSP_ALIGN * DSP_ALIGN };

static struct unit_needs needs(const struct unit_setup *setup) {
    struct unit_needs all = precise_needs(setup, MAX_SECTIONS * TPT_STATES);
    all.state += PROTOTYPE_BYTES;
    return all;
}

static unsigned process(void *state, const struct block *block) {
    struct prototype *prototype = state;
    struct cascade cascade = {.rate = block->setup->rate,
                              .family = block_choice(block, FAMILY),
                              .mode = block_choice(block, MODE),
                              .order = block_choice(block, ORDER),
                              .prototype = prototype};
    if (cascade.family == LINKWITZ_RILEY)
        cascade.order += cascade.order % 2;
    if (cascade.family == CHEBYSHEV)
        cascade.ellipse = ellipse_of(block->params[RIPPLE].value, cascade.order);

    const int meaning =
        (cascade.order * COUNT_OF(families) + cascade.family) * COUNT_OF(modes) + cascade.mode;
    if (prototype->meaning != meaning)
        *prototype = prototype_of(cascade.family, cascade.order, meaning);

    precise_run((struct precise_recursion){prototype->sections * SECTION_COEFS,
                                           prototype->sections * TPT_STATES, meaning, design, tick},
                &cascade, block, (struct precise_state *)((char *)state + PROTOTYPE_BYTES));
    return 0;
}

DEFINE_UNIT(cascade) = {
    .name = "cascade",
    .help = "A clean lowpass or highpass of any steepness up to 96 dB an octave",
    .advice =
        "`butterworth` has the flattest passband, and is the one for plain cuts. "
        "`linkwitz-riley` is for crossovers: its lowpass and highpass sum flat, if you invert "
        "one of them at orders 2, 6, 10 and 14. `chebyshev` has the sharpest knee, at the "
        "price of ripple and ringing. `bessel` has the softest, and keeps the shape of "
        "transients.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
