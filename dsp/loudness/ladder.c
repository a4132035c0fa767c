/* The levels of `ladder` and `diode`. With the stages 1/D, the feedback's highpass F, and the
 * saturator at the feedback point as N u + d:
 *
 *     L  = k F / D
 *     y0 = (N x + d) / (1 + N L)
 *     u  = x / (1 + N L), leaving out the little of d that comes round
 *
 * A tanh in every stage is taken as one gain Ns for them all, which lowers the cutoff by that much.
 * The signal that leaves the stages is then larger than its tanh, and so is the feedback. */
#include <math.h>

#include "dsp/kernel/models.h"
#include "dsp/loudness/loudness.h"
#include "dsp/loudness/pink.h"
#include "dsp/loudness/saturation.h"

enum { IN_DRIVE, IN_RESONANCE, IN_CUTOFF, IN_COMPENSATION, IN_HIGHPASS, IN_MODEL, IN_MODE };
enum { LP24, LP18, LP12, LP6, HP24, HP12, BP12, NOTCH };

/* D = 1 + c1 s + c2 s^2 + c3 s^3 + c4 s^4 */
struct stages {
    float c1, c2, c3, c4;
    float threshold; /* the k at which it oscillates */
};

static const struct stages buffered = {4, 6, 4, 1, 4};
static const struct stages coupled = {11.313708f, 20, 11.313708f, 2, 17};

/* Where the stages saturate, all depends on e = 1 / (1 - reach p), with p the power of a stage's
 * tanh. The others are exponents of e. A ladder that cannot keep up is far from Gaussian, so they
 * are fitted to renders from 50 Hz to 15 kHz, at up to 36 dB of drive. */
struct stage_saturation {
    float reach;
    float feedback, slowing, output;
};

static const struct stage_saturation transistors = {0.75f, 2.02f, 1.42f, 1.07f};
static const struct stage_saturation diodes = {0.89f, 0.91f, 1.09f, 0.84f};

struct model {
    const struct stage_saturation *stages; /* NULL if they are linear */
    enum saturator curve;
    bool linear;
    bool linear_taps; /* the modes that subtract have stages of their own */
};

/* How far below the threshold a loop is held: `linear` by its kernel, and the others here, so that
 * the grid can resolve their peak. */
#define LEAST_MARGIN 0.001f

struct loop {
    struct pink_grid grid;
    vf real[PINK_VECTORS + 1], imaginary[PINK_VECTORS + 1]; /* of F / D */
    vf last[PINK_VECTORS + 1];                              /* |1/D|^2 */
    float threshold;

    const struct model *model;
    float k, input;
    float last_share; /* the power of the last stage's tanh, over that of y0 */

    /* What the last guess came to. */
    vf closed[PINK_VECTORS + 1]; /* 1 / |1 + N L|^2 */
    float signal, distortion;    /* the powers of N x and of d */
    float margin, point_power;
};

/* The frequency at which F / D is real and negative, which is where the loop rings. `h` is the
 * highpass's corner over the cutoff. */
static float crossing(const struct stages *d, float h, float *threshold) {
    const float a = d->c3 + h * d->c4, b = d->c1 + h * d->c2;
    const float x = (b + sqrtf(b * b - 4 * a * h)) / (2 * a);
    *threshold = -(1 + x * (d->c4 * x - d->c2) + h * (d->c1 - d->c3 * x));
    return sqrtf(x);
}

static void open_loop(struct loop *loop, const struct stages *d, float g, float highpass,
                      float rate, float signal_rate) {
    const float h = highpass / g, centre = crossing(d, h, &loop->threshold);
    const float margin = fmaxf(1 - loop->k / loop->threshold, LEAST_MARGIN);
    const bool linear = loop->model->linear;
    const float width = 0.25f * margin;
    pink_grid(&loop->grid, g * centre, width, rate, signal_rate, linear ? 0 : loop->input);
    for (int i = 0; i <= PINK_VECTORS; i++) {
        const vf w = loop->grid.w[i] *= centre, x = w * w;
        const vf even = 1.0f + x * (d->c4 * x - d->c2), odd = w * (d->c1 - d->c3 * x);
        const vf lead = h / w, real = even + lead * odd, imaginary = odd - lead * even;
        const vf scale = 1.0f / (real * real + imaginary * imaginary);
        loop->real[i] = real * scale;
        loop->imaginary[i] = imaginary * scale;
        loop->last[i] = 1.0f / (even * even + odd * odd);
    }
}

static void close_loop(struct loop *loop, float gain) {
    for (int i = 0; i <= PINK_VECTORS; i++) {
        const vf real = 1.0f + gain * loop->real[i], imaginary = gain * loop->imaginary[i];
        loop->closed[i] = 1.0f / (real * real + imaginary * imaginary);
    }
    loop->margin = 1 - gain / loop->threshold;
}

static float expansion(const struct stage_saturation *stages, float power, float exponent) {
    return powf(1 - stages->reach * fminf(power, 1), -exponent);
}

/* The unknown is the power of u. */
static struct returned loop_implies(void *context, float power) {
    struct loop *loop = context;
    const struct model *model = loop->model;
    const struct linearized f = saturation_linearize(model->curve, power);
    const float coherent = f.gain * f.gain * power;
    float k = loop->k;
    if (model->stages)
        k *= expansion(model->stages, loop->last_share * coherent * (1 + f.distortion),
                       model->stages->feedback);
    const float most = loop->threshold * (1 - LEAST_MARGIN), gain = fminf(k * f.gain, most);
    const float beyond = (k * f.gain - gain) / (loop->threshold * LEAST_MARGIN);
    close_loop(loop, gain);

    vf direct = {0};
    for (int i = 0; i < PINK_VECTORS; i++)
        direct += loop->grid.noise[i] * loop->closed[i];
    loop->signal = loop->input * f.gain * f.gain;
    loop->distortion = coherent * f.distortion;
    return (struct returned){loop->input * vf_sum(direct), beyond};
}

/* The squared size of a mode's numerator, at x = w^2. */
static vf numerator(int mode, vf x, float notch_bass) {
    const vf stage = 1.0f + x, bass = 1.0f + notch_bass - x;
    switch (mode) {
    case LP24:
        return vf_all(1);
    case LP18:
        return stage;
    case LP12:
        return stage * stage;
    case LP6:
        return stage * stage * stage;
    case HP24:
        return (x * x) * (x * x);
    case HP12:
        return (x * stage) * (x * stage);
    case BP12:
        return x * x;
    default:
        return (1.0f - x) * (1.0f - x) * (bass * bass + 4.0f * x);
    }
}

enum { POINT = -1 }; /* as a mode: y0 itself */

/* A mode's power. With a `slowing` other than 1, its taps are on buffered stages of their own,
 * which are that much faster than the loop's. */
static struct noise_level tap(const struct loop *loop, int mode, float notch_bass, float slowing) {
    const bool own_stages = slowing != 1;
    vf audible = {0}, rumble = {0};
    for (int i = 0; i <= PINK_VECTORS; i++) {
        const vf w = slowing * loop->grid.w[i], x = w * w, stage = 1.0f + x;
        vf gain = loop->closed[i];
        if (own_stages)
            gain *= numerator(mode, x, notch_bass) / ((stage * stage) * (stage * stage));
        else if (mode != POINT)
            gain *= numerator(mode, x, notch_bass) * loop->last[i];
        const vf noise = loop->signal * loop->grid.noise[i] * gain;
        if (i == PINK_VECTORS)
            rumble += noise;
        else if (loop->model->linear)
            audible += noise;
        else
            audible += noise + loop->distortion * loop->grid.distortion[i] * gain;
    }
    return (struct noise_level){vf_sum(audible), vf_sum(rumble)};
}

static struct noise_level level_of(const struct stages *stages, const struct model *model, int mode,
                                   const float *settings, const struct unit_setup *setup) {
    const float rate = model_rate(setup, !model->linear), g = prewarp(settings[IN_CUTOFF], rate);
    const float highpass = prewarp(settings[IN_HIGHPASS], rate);
    const float k =
        stages->threshold *
        (model->linear ? fminf(settings[IN_RESONANCE], 1 - LEAST_MARGIN) : settings[IN_RESONANCE]);
    const float bass = settings[IN_COMPENSATION] * k;
    const float boost = mode <= LP6 || mode == BP12 ? 1 + bass : 1;
    struct loop loop;
    loop.model = model;
    loop.k = k;
    loop.input = NOISE_POWER * power_from_db(settings[IN_DRIVE]) * boost * boost;
    loop.last_share = 0.5f;

    float scale = 1, slowing = 1;
    for (int pass = 0; pass < (model->stages ? 3 : 1); pass++) {
        if (pass > 0) {
            const float last = scale * tap(&loop, LP24, 0, 1).audible;
            const float middle = scale * tap(&loop, LP12, 0, 1).audible;
            loop.last_share = last / (scale * tap(&loop, POINT, 0, 1).audible);
            slowing = 1 / expansion(model->stages, middle, model->stages->slowing);
        }
        open_loop(&loop, stages, g * slowing, highpass, rate, setup->rate);
        if (model->linear) {
            close_loop(&loop, k);
            loop.signal = loop.input;
        } else {
            scale = saturation_balance(loop_implies, &loop, 6);
        }
    }

    struct noise_level level =
        tap(&loop, mode, bass, model->linear_taps && mode > LP6 ? slowing : 1);
    if (model->stages && mode <= LP6)
        scale *= expansion(model->stages, scale * level.audible, 2 * model->stages->output);
    level.audible *= scale / NOISE_POWER;
    level.rumble *= scale / NOISE_POWER;

    /* The slowest real pole, or the pair that rings. A saturator keeps that short. */
    const float margin = model->linear ? loop.margin : fmaxf(loop.margin, 0.1f);
    level.memory = 0.5f * (g + 1 / g) / rate * fmaxf(0.5f * stages->c1, 4 / margin);
    level.driven = true;
    return level;
}

static struct noise_level ladder_level(const float *settings, const struct unit_setup *setup) {
    static const struct model models[] = {
        {.curve = SATURATOR_TANH},
        {.linear = true},
        {.curve = SATURATOR_HYPERBOLIC},
        {.curve = SATURATOR_PARABOLIC},
        {.curve = SATURATOR_TANH},                     /* cheap */
        {.stages = &transistors},                      /* transistor */
        {.stages = &transistors, .linear_taps = true}, /* huovilainen */
    };
    return level_of(&buffered, &models[(int)settings[IN_MODEL]], (int)settings[IN_MODE], settings,
                    setup);
}

static struct noise_level diode_level(const float *settings, const struct unit_setup *setup) {
    static const struct model models[] = {
        {.curve = SATURATOR_TANH}, {.linear = true}, {.stages = &diodes}, /* full */
    };
    return level_of(&coupled, &models[(int)settings[IN_MODEL]], LP24, settings, setup);
}

#define LOOP_NAMES                                                                                 \
    [IN_DRIVE] = "drive", [IN_RESONANCE] = "resonance", [IN_CUTOFF] = "cutoff",                    \
    [IN_COMPENSATION] = "compensation", [IN_HIGHPASS] = "feedback_highpass", [IN_MODEL] = "model"

const struct loudness ladder_loudness = {
    .names = {LOOP_NAMES, [IN_MODE] = "mode"},
    .control_count = 2,
    .period_ms = 2,
    .level = ladder_level,
};

const struct loudness diode_loudness = {
    .names = {LOOP_NAMES},
    .control_count = 2,
    .period_ms = 2,
    .level = diode_level,
};
