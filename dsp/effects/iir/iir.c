/* Any stable transfer function, as two-pole sections in series (Zavalishin, "The Art of VA Filter
 * Design", section 5.5). configure.c factors it. Each section's output is the next one's x:
 *
 *     y = high * hp + band * bp + low * lp,   g = 2^shift * tuning,   2R = damping
 *
 * For an analog prototype, g has the further factor tan(pi * cutoff / rate). To scale every g is
 * the allpass substitution of section 3.12. `structure` chooses the recursion that gives y: that of
 * dsp/kernel/svf.h, of dsp/kernel/cps.h, or one of direct.h. */
#include <math.h>

#include "dsp/effects/iir/configure.h"
#include "dsp/effects/iir/direct.h"
#include "dsp/kernel/cps.h"
#include "dsp/kernel/leap.h"
#include "dsp/kernel/precise_lanes.h"
#include "dsp/kernel/precise_svf.h"

enum { STRUCTURE, SHIFT, CUTOFF };
enum { TPT, CPS, DF1, DF2, TDF2 };
enum { STATES = 4 }; /* for each section: the most that any structure has */

/* A direct form has diverged when it is this much louder than a full-scale tone could make it. */
#define HEADROOM 32

static const char *const structures[] = {"tpt", "cps", "df1", "df2", "tdf2"};

static const struct param_info params[] = {
    [STRUCTURE] = {PARAM_CHOICES("structure", structures),
                   .help = "How each section is computed; they differ only while it moves"},
    [SHIFT] = {PARAM_LINEAR("shift", "octaves", -8, 8, 0),
               .help = "Moves the whole response up or down"},
    [CUTOFF] = {PARAM_FREQUENCY("cutoff", 1000),
                .help = "Where an analog prototype's 1 rad/s goes; only for domain = \"s\""},
};

static const struct unit_key keys[] = {
    {"b", "The numerator, as scipy.signal.lfilter takes it: up to 17 numbers"},
    {"a", "The denominator: up to 17 numbers. Default [1]"},
    {"sos", "In place of b and a: up to 8 rows of [b0, b1, b2, a0, a1, a2]"},
    {"domain", "\"z\" (the default), or \"s\" for an analog prototype in falling powers of s"},
};

struct iir {
    const struct iir_data *data;
    double rate;
    int structure;
};

INLINE vd tick(const void *context, const vd *coef, vd *state, vd in) {
    const struct iir *iir = context;
    for (int i = 0; i < iir->data->count; i++, coef += SECTION_COEFS, state += STATES) {
        if (iir->structure == TPT)
            in = tpt_tick(coef, state, in);
        else if (iir->structure == CPS)
            in = cps_tick(coef, state, in);
        else if (iir->structure == DF1)
            in = df1_tick(coef, state, in);
        else if (iir->structure == DF2)
            in = df2_tick(coef, state, in);
        else
            in = tdf2_tick(coef, state, in);
    }
    return in;
}

static void design(const void *context, const struct precise_cursor *at, vd *coef) {
    const struct iir *iir = context;
    vd scale = vd_exp2(precise_read(at, SHIFT));
    if (iir->data->analog)
        scale *= vd_prewarp(precise_read(at, CUTOFF), iir->rate);

    for (int i = 0; i < iir->data->count; i++, coef += SECTION_COEFS) {
        const struct transfer_section *from = &iir->data->sections[i];
        const struct section section =
            section_over(scale * from->tuning, vd_all(from->damping), vd_all(from->high),
                         vd_all(from->band), vd_all(from->low));
        if (iir->structure == TPT)
            tpt_design(section, coef);
        else if (iir->structure == CPS)
            cps_design(section, coef);
        else
            direct_design(from, section.g, coef);
    }
}

/* The graph's limit is the same for every iir, and so must allow for the loudest. This one knows
 * its own gain, and trips that limit long before the output would. */
static void flag_divergence(const struct block *block, double peak_gain) {
    const float limit = (float)(HEADROOM * fmax(peak_gain, 1));
    bool diverged = false;
    for (int c = 0; c < block->setup->channels; c++) {
        for (int i = 0; i < block->frames; i++)
            diverged |= fabsf(block->out[c][i]) > limit;
    }
    if (diverged)
        block->out[0][0] = INFINITY;
}

static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    const float octaves = jump.param == SHIFT ? jump.to - jump.from : log2f(jump.to / jump.from);
    return leap_of_octaves(jump, buffers[STRUCTURE].value >= DF1 ? fabsf(octaves) : octaves, 2);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const struct iir_data *data = setup->data;
    return precise_needs(setup, data->count * STATES);
}

static unsigned process(void *state, const struct block *block) {
    const struct iir iir = {block->setup->data, block->setup->rate, block_choice(block, STRUCTURE)};
    const int count = iir.data->count;
    precise_run((struct precise_recursion){count * SECTION_COEFS, count * STATES, iir.structure,
                                           design, tick},
                &iir, block, state);
    if (iir.structure >= DF1)
        flag_divergence(block, iir.data->peak);
    return 0;
}

DEFINE_UNIT(iir) = {
    .name = "iir",
    .help = "Any stable filter up to order 16, from its coefficients",
    .advice =
        "Paste a design from SciPy, Octave or a paper. Above order 4 prefer `sos`, since "
        "rounding moves the poles of a long `a`. Coefficients in z hold for one sample rate, "
        "and an analog prototype for all. Standing still, the five structures sound the same. "
        "`tpt` and `cps` stay stable however fast `shift` or `cutoff` moves. The direct forms "
        "`df1`, `df2` and `tdf2` thump when moved and can diverge, whereupon they are cleared: "
        "choose them only to hear that.",
    .params = params,
    .param_count = COUNT_OF(params),
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .runaway = 1e7f * (float)IIR_MAX_GAIN,
    .restarts = true,
    .configure = ISA_NAME(iir_configure),
    .needs = needs,
    .leaps = leaps,
    .process = process,
};
