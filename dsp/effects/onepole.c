/* The one-pole filter (Zavalishin, "The Art of VA Filter Design", sections 3.10 and 3.3).
 *
 *     tpt                               naive
 *     G = g / (1 + g)                   G = 1 - exp(-2 pi * cutoff / rate)
 *     v = G (x - s)                     v = G (x - s)
 *     y = v + s                         y = v + s
 *     s <- y + v                        s <- y
 *
 * Here g = tan(pi * cutoff / rate), and y is the lowpass; the other modes mix it with x. A shelf
 * scales g, or the naive cutoff, to keep its middle in place. The two models share one tick(), in
 * which the state moves by STEP (x - s), with STEP = 2G or G. */
#include "dsp/kernel/lanes.h"
#include "dsp/math/saturate.h"

enum { STEP, G, DRY, LOW, COEFS };

INLINE vf tick(const void *context, const vf *coef, vf *s, vf x) {
    (void)context;
    const vf gap = x - *s, y = *s + coef[G] * gap;
    *s += coef[STEP] * gap;
    return coef[DRY] * x + coef[LOW] * y;
}

enum { CUTOFF, GAIN, MODE, MODEL };
enum { LOWPASS, HIGHPASS, ALLPASS, LOWSHELF, HIGHSHELF };
enum { TPT, NAIVE };

static const char *const modes[] = {"lowpass", "highpass", "allpass", "lowshelf", "highshelf"};
static const char *const models[] = {"tpt", "naive"};

static const struct param_info params[] = {
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000), .help = "The corner, or the middle of a shelf"},
    [GAIN] = {PARAM_LINEAR("gain", "dB", -36, 36, 0), .help = "The boost or cut of a shelf",
              .when = {{"mode", BIT(LOWSHELF) | BIT(HIGHSHELF)}}},
    [MODE] = {PARAM_CHOICES("mode", modes), .help = "The shape of the response"},
    [MODEL] = {PARAM_CHOICES("model", models), .help = "How the integrator is made digital"},
};

struct onepole {
    float rate;
    int mode, model;
};

/* The output is dry * x + low * y, with the pole at `tuning` times the cutoff. */
struct shape {
    vf dry, low, tuning;
};

INLINE struct shape shape_of(int mode, vf gain_db) {
    const vf one = vf_all(1), a = vf_from_db(0.5f * gain_db);
    switch (mode) {
    case LOWPASS:
        return (struct shape){vf_all(0), one, one};
    case HIGHPASS:
        return (struct shape){one, -one, one};
    case ALLPASS:
        return (struct shape){-one, vf_all(2), one};
    case LOWSHELF:
        return (struct shape){one, a * a - 1.0f, 1.0f / a};
    default:
        return (struct shape){a * a, 1.0f - a * a, a};
    }
}

INLINE void design(const void *context, struct cursor at, vf *coef) {
    const struct onepole *filter = context;
    const struct shape shape = shape_of(filter->mode, cursor_read(at, GAIN));
    const vf cutoff = vf_min(cursor_read(at, CUTOFF), vf_all(0.49f * filter->rate));

    if (filter->model == TPT) {
        const vf g = shape.tuning * vf_prewarp(cutoff, filter->rate);
        coef[G] = g / (1.0f + g);
        coef[STEP] = 2.0f * coef[G];
    } else {
        /* 1 - exp(-w), in a form that stays exact however low the cutoff. */
        const vf t = vf_tanh(shape.tuning * cutoff * (PI_F / filter->rate));
        coef[G] = coef[STEP] = 2.0f * t / (1.0f + t);
    }
    coef[DRY] = shape.dry;
    coef[LOW] = shape.low;
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = lanes_state_bytes(setup, 1)};
}

static unsigned process(void *state, const struct block *block) {
    const struct onepole filter = {block->setup->rate, block_choice(block, MODE),
                                   block_choice(block, MODEL)};
    lanes_run((struct recursion){COEFS, 1, design, tick, true}, &filter, block, state, 1);
    return 0;
}

DEFINE_UNIT(onepole) = {
    .name = "onepole",
    .help = "A gentle filter of 6 dB an octave, as in a tone control",
    .advice = "`tpt` has the analog filter's shape at any cutoff. `naive` is the plain digital "
              "smoother: the same at low cutoffs, but at high ones its lowpass lets more treble "
              "through, its highpass loses level, and its allpass is no longer flat.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};
