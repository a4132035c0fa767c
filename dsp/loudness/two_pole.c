/* The levels of `svf` and `cps`. Each response is a quadratic in s over another, so its power is a
 * mix of three moments: the integrals of 1, w^2 and w^4 over the denominator's squared size. */
#include <math.h>

#include "dsp/kernel/models.h"
#include "dsp/kernel/svf_modes.h"
#include "dsp/loudness/loudness.h"
#include "dsp/loudness/pink.h"
#include "dsp/loudness/saturation.h"

enum { SVF_DRIVE, SVF_Q, SVF_REGEN, SVF_CUTOFF, SVF_GAIN, SVF_MORPHING, SVF_MODE, SVF_MODEL };
enum { LINEAR, TANH, HYPERBOLIC, SATURATING, CHAMBERLIN };

/* The least damping that a saturated loop is taken to have, which its grid can resolve. */
#define LEAST_DAMPING 0.0005f

/* low + band s + high s^2 */
struct terms {
    float low, band, high;
};

/* Over `count` vectors from `first` on. */
static struct terms moments(const struct pink_grid *grid, const vf *shares, int first, int count,
                            struct terms poles) {
    vf low = {0}, band = {0}, high = {0};
    for (int i = first; i < first + count; i++) {
        const vf x = grid->w[i] * grid->w[i], real = poles.low - poles.high * x;
        const vf share = shares[i] / (real * real + poles.band * poles.band * x);
        low += share;
        band += share * x;
        high += share * x * x;
    }
    return (struct terms){vf_sum(low), vf_sum(band), vf_sum(high)};
}

/* The moments of each spectrum. */
struct spectra {
    struct terms audible, rumble, distortion;
};

static struct spectra spectra_through(const struct pink_grid *grid, struct terms poles,
                                      bool saturates) {
    struct spectra all = {moments(grid, grid->noise, 0, PINK_VECTORS, poles),
                          moments(grid, grid->noise, PINK_VECTORS, 1, poles)};
    /* The distortion of a ringing filter lies at its harmonics, and so misses the peak. */
    poles.band = fmaxf(poles.band, 0.5f * sqrtf(poles.low * poles.high));
    if (saturates)
        all.distortion = moments(grid, grid->distortion, 0, PINK_VECTORS, poles);
    return all;
}

static float power_of(struct terms zeros, struct terms m) {
    const float middle = zeros.band * zeros.band - 2 * zeros.low * zeros.high;
    return fmaxf(zeros.low * zeros.low * m.low + middle * m.band + zeros.high * zeros.high * m.high,
                 0);
}

/* The slower pole's time, for a centre of g and a damping of 2R. */
static float memory_of(float g, float damping, float rate) {
    const float per_radian = 0.5f * (g + 1 / g) / rate;
    return per_radian * fmaxf(1 / damping, 0.5f * damping);
}

/* The denominator is s^2 + damping s + 1. */
static struct noise_level linear_level(float g, float damping, struct terms zeros, float rate) {
    struct pink_grid grid;
    pink_grid(&grid, g, fminf(damping, 1), rate, rate, 0);
    const struct spectra m = spectra_through(&grid, (struct terms){1, damping, 1}, false);
    return (struct noise_level){power_of(zeros, m.audible), power_of(zeros, m.rumble),
                                memory_of(g, damping, rate)};
}

/* With 1/z = (1 - t) / (1 + t), Chamberlin's lp and bp are f^2 (1 - t^2) and 2f t (1 - t), over
 * f^2 + 2fk t + (4 - 2fk - f^2) t^2. */
static struct noise_level chamberlin_level(const struct svf_shape *shape, float g, float rate) {
    const float k = shape->damping[0], dry = shape->dry[0], band = shape->band[0];
    const float f = fminf(2 * g / sqrtf(1 + g * g), 3 / (sqrtf(k * k + 3) + k));
    const float centre = f / sqrtf(4 - 2 * f * k - f * f), per_band = 2 * centre / f;
    const struct terms zeros = {dry + shape->low[0], (dry * k + band) * per_band,
                                dry - centre * (band * per_band + centre * shape->low[0])};
    return linear_level(centre, k * per_band, zeros, rate);
}

struct saturated {
    struct pink_grid grid;
    enum saturator curve;
    float g, damping, input;
    struct terms mix; /* of lp, bp and hp */

    struct noise_level out; /* in absolute powers */
    float effective_damping;
};

/* Holds a damping at the least, and returns `beyond`. */
static float hold_damping(float *damping) {
    const float beyond = fmaxf(LEAST_DAMPING - *damping, 0);
    *damping += beyond;
    return beyond / LEAST_DAMPING;
}

/* bp = N w + d, so the inverse curve adds 2 (1/N - 1) to the damping. Of d / N, twice goes to the
 * input, and once comes off w. Renders show none of it in hp, which is the slope of a bp that is
 * held at its ends. The unknown is the power of w. */
static struct returned shaper_implies(void *context, float power) {
    struct saturated *svf = context;
    const struct linearized f = saturation_linearize(svf->curve, power);
    const float lift = 1 / f.gain, rest = svf->damping - 2;
    float damping = rest + 2 * lift;
    const float beyond = hold_damping(&damping);
    const struct spectra m = spectra_through(&svf->grid, (struct terms){1, damping, 1}, true);

    const struct terms mix = svf->mix, signal = {mix.low, mix.band * lift, mix.high};
    const struct terms added = {2 * mix.low - mix.band, -mix.band * rest, -mix.band};
    const float input = svf->input, distortion = f.distortion * power;
    svf->out.audible =
        input * power_of(signal, m.audible) + distortion * power_of(added, m.distortion);
    svf->out.rumble = input * power_of(signal, m.rumble);
    svf->effective_damping = damping;
    return (struct returned){input * lift * lift * m.audible.band, beyond};
}

/* A tanh of gain N turns the integrator 1/s into 1 / (leak + lag s), with leak = (1/N - 1) / (2g)
 * and lag = (1/N + 1) / 2. Its d is as an input of d / (2g N). `excess` is 1/N - 1. */
static struct terms leaky_integrator(float g, float excess) {
    return (struct terms){excess / (2 * g), 1 + excess / 2, 0};
}

/* What is heard of the two integrators' d / N, whose powers are given. */
static float integrators_distortion(const struct saturated *svf, struct terms first,
                                    struct terms second, float first_power, float second_power,
                                    struct terms m) {
    const struct terms mix = svf->mix;
    const float ends = mix.low - mix.high, band = mix.band - svf->damping * mix.high;
    const struct terms from_first = {ends + band * second.low, band * second.band, 0};
    const struct terms from_second = {ends * first.low + mix.low * svf->damping - mix.band,
                                      ends * first.band, 0};
    return (first_power * power_of(from_first, m) + second_power * power_of(from_second, m)) /
           (4 * svf->g * svf->g);
}

/* The unknown is the power before the second tanh. That of bp follows from the ratio of two
 * moments, which hardly depends on it. A signal that limits its own integrator is not Gaussian, so
 * the five factors here are fitted to renders in every mode; theory has them near 1. */
static struct returned integrators_imply(void *context, float power) {
    struct saturated *svf = context;
    const struct linearized f = saturation_linearize(SATURATOR_TANH, power);
    const struct terms second = leaky_integrator(svf->g, 0.9f * (1 / f.gain - 1));
    struct spectra m = {.audible = {1, 1, 1}};
    struct terms first, both, poles;
    const float input = svf->input;
    float beyond, band_power, excess;
    for (int pass = 0; pass < 3; pass++) {
        if (pass > 0)
            m.audible = moments(&svf->grid, svf->grid.noise, 0, PINK_VECTORS, poles);
        band_power = f.gain * f.gain * power * power_of(second, m.audible) / m.audible.low;
        excess = 0.755f * band_power / fmaxf(1 - 1.23f * band_power, 0.001f);
        first = leaky_integrator(svf->g, excess);
        both = (struct terms){first.low * second.low,
                              first.low * second.band + first.band * second.low,
                              first.band * second.band};
        poles = (struct terms){both.low + svf->damping * second.low + 1,
                               both.band + svf->damping * second.band, both.high};
        beyond = hold_damping(&poles.band);
        svf->effective_damping = poles.band / poles.high;

        /* A sharp peak stays where the grid has its centre. */
        poles.low = fmaxf(poles.low, 1);
        poles.high = fminf(poles.high, poles.low);
    }
    m = spectra_through(&svf->grid, poles, true);

    const struct terms mix = svf->mix;
    const struct terms zeros = {mix.low + mix.band * second.low + mix.high * both.low,
                                mix.band * second.band + mix.high * both.band,
                                mix.high * both.high};
    svf->out.audible =
        input * power_of(zeros, m.audible) +
        integrators_distortion(svf, first, second, 0.7f * excess * excess * band_power,
                               0.79f * f.distortion * power, m.distortion);
    svf->out.rumble = input * power_of(zeros, m.rumble);
    return (struct returned){input * m.audible.low / (f.gain * f.gain), beyond};
}

static struct noise_level svf_level(const float *settings, const struct unit_setup *setup) {
    const int model = (int)settings[SVF_MODEL];
    const bool saturates = model != LINEAR && model != CHAMBERLIN;
    const float rate = model_rate(setup, saturates);
    const struct svf_shape shape = svf_shape(
        (int)settings[SVF_MODE], vf_prewarp_ratio(vf_all(settings[SVF_CUTOFF]), rate),
        vf_all(settings[SVF_Q]), vf_all(settings[SVF_GAIN]), vf_all(settings[SVF_MORPHING]));
    const float g = shape.g.num[0] / shape.g.den[0], k = shape.damping[0], dry = shape.dry[0];
    const struct terms mix = {shape.low[0] + dry, shape.band[0] + dry * k, dry};
    if (model == CHAMBERLIN)
        return chamberlin_level(&shape, g, rate);
    if (model == LINEAR)
        return linear_level(g, k, mix, rate);

    struct saturated svf = {
        .curve = model == HYPERBOLIC ? SATURATOR_HYPERBOLIC : SATURATOR_TANH,
        .g = g,
        .damping = k - 2 * settings[SVF_REGEN],
        .input = NOISE_POWER * power_from_db(settings[SVF_DRIVE]),
        .mix = mix,
    };
    pink_grid(&svf.grid, g, fminf(fmaxf(svf.damping, 2 * LEAST_DAMPING), 1), rate, setup->rate,
              svf.input);
    const float balance = model == SATURATING ? saturation_balance(integrators_imply, &svf, 11)
                                              : saturation_balance(shaper_implies, &svf, 6);
    const float scale = balance / NOISE_POWER;
    /* A saturator's damping ends with the drive that caused it, and keeps ringing short. */
    const float damping = fminf(fmaxf(svf.effective_damping, 0.05f), fmaxf(k, 2));
    return (struct noise_level){scale * svf.out.audible, scale * svf.out.rumble,
                                memory_of(g, damping, rate), true};
}

const struct loudness svf_loudness = {
    .names = {[SVF_DRIVE] = "drive",
              [SVF_Q] = "q",
              [SVF_REGEN] = "regen",
              [SVF_CUTOFF] = "cutoff",
              [SVF_GAIN] = "gain",
              [SVF_MORPHING] = "morph",
              [SVF_MODE] = "mode",
              [SVF_MODEL] = "model"},
    .control_count = 3,
    .period_ms = 2,
    .level = svf_level,
};

enum { CPS_RESONANCE, CPS_CUTOFF, CPS_MODE };
enum { LOWPASS, HIGHPASS, BANDPASS };

/* The poles' quadratic at z = 1 and z = -1 gives the centre and the damping. */
static struct noise_level cps_level(const float *settings, const struct unit_setup *setup) {
    const float t = prewarp(settings[CPS_CUTOFF], setup->rate), resonance = settings[CPS_RESONANCE];
    const float cos_squared = 1 / (1 + t * t), sin_w = 2 * t * cos_squared;
    const float gap = sin_w / (100 * resonance * resonance * resonance + 1 + sin_w), R = 1 - gap;
    const float dc = gap * gap + 4 * R * t * t * cos_squared;
    const float nyquist = gap * gap + 4 * R * cos_squared;
    const float damping = 2 * gap * (1 + R) / sqrtf(dc * nyquist);
    const int mode = (int)settings[CPS_MODE];
    const struct terms zeros = {mode == LOWPASS, mode == BANDPASS ? damping : 0, mode == HIGHPASS};
    return linear_level(sqrtf(dc / nyquist), damping, zeros, setup->rate);
}

const struct loudness cps_loudness = {
    .names = {[CPS_RESONANCE] = "resonance", [CPS_CUTOFF] = "cutoff", [CPS_MODE] = "mode"},
    .control_count = 1,
    .period_ms = 2,
    .level = cps_level,
};
