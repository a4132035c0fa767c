/* The classical lowpass and highpass families, as state-variable sections in series (Zavalishin,
 * "The Art of VA Filter Design", section 5.5). Each factor s^2 + 2R w s + w^2 of the prototype is
 * one section of dsp/kernel/svf.h, whose output y is the next one's x:
 *
 *     lowpass    y = lp,   g = tan(pi * cutoff / rate) * w
 *     highpass   y = hp,   g = tan(pi * cutoff / rate) / w
 *
 * A lone real pole has R = 1, and adds bp to y. The first section also takes the passband's gain.
 */
#include "dsp/effects/cascade/prototype.h"
#include "dsp/kernel/leap.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/precise_svf.h"

enum { CUTOFF, FAMILY, MODE, ORDER, RIPPLE };
enum { LOWPASS, HIGHPASS };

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

struct cascade {
    double rate;
    int family, mode, order;
    const struct prototype *prototype;
    struct ellipse ellipse; /* for the ripple as it is set */
};

INLINE vd tick(const void *context, const vd *coef, vd *state, vd in) {
    const struct cascade *cascade = context;
    for (int i = 0; i < cascade->prototype->sections; i++)
        in = tpt_tick(coef + i * SECTION_COEFS, state + i * TPT_STATES, in);
    return in;
}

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

/* The prototype comes first in the state, and the loop's own state after it. */
enum { PROTOTYPE_BYTES = (sizeof(struct prototype) + DSP_ALIGN - 1) / DSP_ALIGN * DSP_ALIGN };

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    return jump.param == CUTOFF && leap_upwards(jump, leap_limit(0.5f * buffers[ORDER].value));
}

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
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
