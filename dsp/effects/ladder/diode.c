/* The diode ladder (Zavalishin, "The Art of VA Filter Design", section 4.7). Its stages load each
 * other: each integrates the flow in from the stage before, less the flow out to the next, and all
 * but the first have twice the capacitance. x and k are from loop.h, and the trapezoidal
 * integrators have the gain g = sqrt(2) tan(pi * cutoff / rate).
 *
 *     u = x - k y4
 *     v1 = g   (tanh u        - tanh(y1 - y2))
 *     v2 = g/2 (tanh(y1 - y2) - tanh(y2 - y3))
 *     v3 = g/2 (tanh(y2 - y3) - tanh(y3 - y4))
 *     v4 = g/2 (tanh(y3 - y4) - tanh y4)
 *     y_i = v_i + s_i,   s_i <- y_i + v_i
 *
 * That is `full`, which newton.h solves. `tanh` keeps only the tanh of u, and `linear` none. */
#include <math.h>

#include "dsp/effects/ladder/newton.h"
#include "dsp/effects/ladder/threshold.h"
#include "dsp/loudness/loudness.h"

#define THRESHOLD 17.0f /* the loop gain at which it oscillates */

enum { MODEL = LOOP_PARAMS, AUTO_GAIN };
enum { TANH, LINEAR, FULL };

static const char *const models[] = {[TANH] = "tanh", [LINEAR] = "linear", [FULL] = "full"};

static const struct param_info params[] = {
    LOOP_PARAM_ROWS,
    [MODEL] = {PARAM_CHOICES("model", models), .help = "How and where it saturates"},
    [AUTO_GAIN] = {AUTO_GAIN_ROW("Holds the level as resonance and drive change")},
};

static const struct unit_key keys[] = {{OVERSAMPLE_KEY}, {OVERSAMPLE_PHASE_KEY}};

/* The context is the rate that the model runs at. The ladder rings at 1 / sqrt(2) of its stages'
 * cutoff, so they are tuned that much higher. */
INLINE vf design_loop(const void *context, struct cursor at, vf resonance, vf *coef) {
    const float rate = *(const float *)context;
    loop_design(at, rate, THRESHOLD * resonance, cursor_read(at, COMPENSATION), coef);
    return 1.41421356f * vf_prewarp(cursor_read(at, CUTOFF), rate);
}

INLINE vf stage_gain(vf g, int stage) {
    return (stage ? 0.5f : 1.0f) * g;
}

/* What drives the flow out of each stage: y1 - y2, y2 - y3, y3 - y4 and y4. */
INLINE void drops(const vf *stages, vf *out) {
    UNROLL for (int i = 0; i + 1 < STAGES; i++) {
        out[i] = stages[i] - stages[i + 1];
    }
    out[STAGES - 1] = stages[STAGES - 1];
}

/* Linear stages are eliminated from the last one back, as in the book, but for the steps v and not
 * the outputs. With g_i = g or g/2, and G_5 = 0, they come to v_i = G_i (pull_i + v_{i-1}):
 *
 *     G_i = g_i / (1 + g - g_i G_{i+1})
 *     pull_i = drop_{i-1} - drop_i + G_{i+1} pull_{i+1}
 *
 * The drops are those of the states, from drop_0 = 0, and v_0 is u or its tanh. SHARES holds the
 * G_i, and LOOP_GAIN is k times their product. */
enum { SHARES = LOOP_COEFS, LOOP_GAIN = SHARES + STAGES, LINEAR_GAIN, COEFS };

INLINE void design_shares(vf g, vf *coef) {
    vf share = vf_all(0);
    coef[LOOP_GAIN] = coef[FEEDBACK];
    UNROLL for (int i = STAGES - 1; i >= 0; i--) {
        share = stage_gain(g, i) / (1.0f + g - stage_gain(g, i) * share);
        coef[SHARES + i] = share;
        coef[LOOP_GAIN] *= share;
    }
    coef[LINEAR_GAIN] = 1.0f / (1.0f + coef[LOOP_GAIN]);
}

INLINE void design_linear(const void *context, struct cursor at, vf *coef) {
    const vf resonance = vf_min(cursor_read(at, RESONANCE), vf_all(LINEAR_MAX_RESONANCE));
    design_shares(design_loop(context, at, resonance, coef), coef);
}

INLINE void design_tanh(const void *context, struct cursor at, vf *coef) {
    design_shares(design_loop(context, at, cursor_read(at, RESONANCE), coef), coef);
}

INLINE vf advance(const vf *coef, vf *state, vf in, bool saturates) {
    vf drop[STAGES], pull[STAGES];
    drops(state, drop);
    UNROLL for (int i = STAGES - 1; i >= 0; i--) {
        pull[i] = -drop[i];
        if (i > 0)
            pull[i] += drop[i - 1];
        if (i + 1 < STAGES)
            pull[i] += coef[SHARES + i + 1] * pull[i + 1];
    }
    vf undriven = coef[SHARES] * pull[0];
    UNROLL for (int i = 1; i < STAGES; i++) {
        undriven = coef[SHARES + i] * (pull[i] + undriven);
    }
    const vf last = state[STAGES - 1];
    const vf open = loop_input(coef, state, in) - coef[FEEDBACK] * (last + undriven);

    vf v = saturates ? solve_tanh(open, coef[LOOP_GAIN], coef[LINEAR_GAIN]).out
                     : model_within_headroom(open * coef[LINEAR_GAIN]);
    UNROLL for (int i = 0; i < STAGES; i++) {
        v = coef[SHARES + i] * (pull[i] + v);
        state[i] += 2.0f * v;
    }
    loop_advance(coef, state, last + v);
    return last + v;
}

INLINE vf tick_linear(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return advance(coef, state, in, false);
}

INLINE vf tick_tanh(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return advance(coef, state, in, true);
}

enum { STAGE_GAIN = LOOP_COEFS, NEWTON_COEFS };

INLINE void design_full(const void *context, struct cursor at, vf *coef) {
    coef[STAGE_GAIN] = design_loop(context, at, cursor_read(at, RESONANCE), coef);
}

/* The same elimination, with each flow at its tangent's slope: from the last stage back, each step
 * is own + link * (the step before), and then the feedback point's move closes the loop. */
INLINE void solve_full(const vf *coef, const struct tanh_tangent *tangents, vf *steps) {
    vf own[STAGES + 1] = {0}, link[STAGES + 1] = {0};
    UNROLL for (int i = STAGES - 1; i >= 0; i--) {
        const struct tanh_tangent in = tangents[i], out = tangents[i + 1];
        const vf g = stage_gain(coef[STAGE_GAIN], i);
        const vf load = 1.0f + g * ((i ? 1.0f : 0.0f) * in.slope + out.slope);
        const vf share = g / (load - g * out.slope * link[i + 1]);
        own[i] = share * (in.value - out.value + out.slope * own[i + 1]);
        link[i] = share * in.slope;
    }
    loop_close(coef, own, link, steps);
}

INLINE vf tick_full(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return newton_advance((struct ladder_topology){drops, solve_full}, coef, state, in)
        .stages[STAGES - 1];
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return model_needs(setup, NEWTON_STATES);
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_latency(setup, (int)buffers[MODEL].value != LINEAR);
}

static int allpasses(const struct unit_setup *setup, const struct param_buffer *buffers) {
    return model_allpasses(setup, (int)buffers[MODEL].value != LINEAR);
}

/* The stages come to 1 / (8p^4 - 8p^2 + 1), where p = 1 + s at their own cutoff. */
static struct onset onset(const void *context, struct cursor at, int lane) {
    const float rate = *(const float *)context;
    if (!loop_may_sing(at, lane))
        return (struct onset){0};
    const double g = M_SQRT2 * vf_prewarp(cursor_read(at, CUTOFF), rate)[lane];
    const struct open_loop loop = {{1}, {1, 16, 40, 32, 8}, g, THRESHOLD};
    return loop_onset(&loop, rate, 1, at, lane);
}

static unsigned process(void *bytes, const struct block *block) {
    const int model = block_choice(block, MODEL);
    const float rate = model_rate(block->setup, model != LINEAR);
    const struct model_state state = model_open(bytes, block, NEWTON_STATES, model);
    if (model == LINEAR) {
        model_run_linear((struct recursion){COEFS, LOOP_STATES, design_linear, tick_linear}, &rate,
                         block, state);
        return loop_linear_flags(block);
    }
    if (state.switched)
        loop_take_over(block, state, 4);
    struct block room;
    block = seed_input(state.seeder, block, (struct singer){onset, &rate}, &room);
    if (model == TANH)
        model_run_oversampled((struct recursion){COEFS, LOOP_STATES, design_tanh, tick_tanh}, &rate,
                              block, state);
    else
        model_run_oversampled(
            (struct recursion){NEWTON_COEFS, NEWTON_STATES, design_full, tick_full}, &rate, block,
            state);
    seed_listen(state.seeder, block);
    return 0;
}

DEFINE_UNIT(diode) = {
    .name = "diode",
    .help = "The four-pole diode ladder lowpass, the sound of acid bass",
    .advice =
        "It is darker than `ladder`, and starts to fall far below its cutoff. `tanh` suits "
        "most uses. `linear` never distorts, costs least and adds no delay. `full` saturates "
        "between all the stages as the circuit does, and costs the most. Resonance takes up "
        "to 25 dB from the bass, so give some back with `compensation`; a `feedback_highpass` "
        "near 100 Hz does that as the old bass machines did.",
    .params = params,
    .param_count = COUNT_OF(params),
    .loudness = &diode_loudness,
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .runaway = MODEL_RUNAWAY,
    .restarts = true,
    .configure = oversample_configure,
    .needs = needs,
    .latency = latency,
    .allpasses = allpasses,
    .leaps = loop_leaps,
    .process = process,
};
