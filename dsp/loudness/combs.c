/* The levels of `delay`, `flanger` and `phaser`: (dry + wet P) / (1 - k P), over the cells of
 * comb.h. That of a sweep is the mean over a few places in it. */
#include <math.h>

#include "dsp/kernel/oscillator.h"
#include "dsp/loudness/comb.h"
#include "dsp/loudness/loudness.h"
#include "dsp/math/delay_line.h"

/* Feedback takes its time, and a delay's head may jump, so the gain need not and must not hurry. */
#define PERIOD_MS 8

struct sums {
    vf audible, rumble;
};

INLINE void add(struct sums *sums, int vector, vf power) {
    *(vector < PINK_VECTORS ? &sums->audible : &sums->rumble) += power;
}

/* `seconds` is the way round the loop. */
static struct noise_level level_of(struct sums sums, int places, float seconds, float k) {
    return (struct noise_level){vf_sum(sums.audible) / (float)places,
                                vf_sum(sums.rumble) / (float)places, seconds / (1 - k * k)};
}

/* Cells of equal width in octaves, with their edges in Hz. */
struct cells {
    vf from, middle, to;
    float share;
};

INLINE struct cells cells_at(int vector, float rate) {
    const bool audible = vector < PINK_VECTORS;
    const float width =
        audible ? logf(pink_highest(rate) / PINK_LOWEST) / PINK_NODES : PINK_RUMBLE / RUMBLE_CELLS;
    const vf index =
        vf_lane_indices() + (float)((audible ? vector : vector - COMB_VECTORS) * LANES);
    const vf from = PINK_LOWEST * vf_exp(width * index);
    const vf to = PINK_LOWEST * vf_exp(width * (index + 1.0f));
    return (struct cells){from, 0.5f * (from + to), to, width * PINK_PER_NEPER};
}

static float held_seconds(float ms, float longest_ms, float rate) {
    return fmaxf(fminf(ms, longest_ms) / 1000, LINE_SHORTEST / rate);
}

enum { DELAY_FEEDBACK, DELAY_TIME, DELAY_DAMPING, DELAY_SYNC };

/* The turns by which the damping's one-pole lags. */
INLINE vf damping_lag(float pole, vf turns) {
    return vf_angle(pole * vf_sine(turns), 1.0f - pole * vf_cosine(turns));
}

static struct noise_level delay_level(const float *settings, const struct unit_setup *setup) {
    const float rate = setup->rate, k = settings[DELAY_FEEDBACK], damping = settings[DELAY_DAMPING];
    const float synced = settings[DELAY_SYNC] * 60000 / settings[LOUDNESS_TEMPO];
    const float seconds = held_seconds(synced > 0 ? synced : settings[DELAY_TIME], 2000, rate);
    const float pole = expf(fmaxf(-2 * PI_F * 300 / rate / fmaxf(damping * damping, 1e-9f), -20));
    struct sums sums = {0};
    for (int i = 0; i < COMB_VECTORS; i++) {
        const struct cells hz = cells_at(i, rate);
        const vf sine = vf_sine(hz.middle * (0.5f / rate));
        const vf size = (1 - pole) / vf_sqrt((1 - pole) * (1 - pole) + 4 * pole * sine * sine);
        const vf from = hz.from * seconds + damping_lag(pole, hz.from / rate);
        const vf to = hz.to * seconds + damping_lag(pole, hz.to / rate);
        add(&sums, i, hz.share * comb_means(k * size, 0.5f * (from + to), to - from).plain);
    }
    return level_of(sums, 1, seconds, k);
}

const struct loudness delay_loudness = {
    .names = {[DELAY_FEEDBACK] = "feedback",
              [DELAY_TIME] = "time",
              [DELAY_DAMPING] = "damping",
              [DELAY_SYNC] = "sync"},
    .control_count = 1,
    .period_ms = PERIOD_MS,
    .level = delay_level,
};

enum { FEEDBACK, CENTRE, DEPTH, BLEND, INVERT, SHAPE, SWEEP_NAMES };
#define SWEEP_NAME_ROWS(centre)                                                                    \
    [FEEDBACK] = "feedback", [CENTRE] = (centre), [DEPTH] = "depth", [BLEND] = "blend",            \
    [INVERT] = "invert", [SHAPE] = "shape"

enum { PLACES = 6 };

static int places_of(const float *settings) {
    return settings[DEPTH] > 0 ? PLACES : 1;
}

/* The factor on the centre for one of `voices`. The places lie evenly over the part of the cycle
 * after which the voices have changed roles. Those of the random shapes are unrelated. */
static float swept(const float *settings, int place, int voice, int voices) {
    const int shape = (int)settings[SHAPE];
    float phase = ((float)voice + ((float)place + 0.25f) / PLACES) / (float)voices;
    if (shape >= WAVE_RANDOM)
        phase = ((float)(place * (voice % 2 ? PLACES - 1 : 1) + voice * voice) + 0.25f) / PLACES;
    phase -= floorf(phase);
    const float triangle = fabsf(4 * phase - 2) - 1;
    const float wave = shape == WAVE_SINE     ? sinf(PI_F / 2 * triangle)
                       : shape == WAVE_SQUARE ? copysignf(1, triangle)
                       : shape == WAVE_SAW    ? 2 * phase - 1 + 0.5f / (float)(PLACES * voices)
                                              : triangle;
    return exp2f(settings[DEPTH] * wave);
}

/* |dry + wet P|^2 / |1 - k P|^2. `cross` is the mean of that with the real part of P on top. A
 * trace of the loop is always heard, so that a full cancellation still has a level. */
INLINE vf blended(const float *settings, vf plain, vf size, vf cross) {
    const float dry = 1 - settings[BLEND],
                wet = settings[INVERT] ? -settings[BLEND] : settings[BLEND];
    const vf power = (dry * dry + wet * wet * size * size) * plain + 2 * dry * wet * size * cross;
    return vf_max(power, vf_all(0)) + 1e-4f * plain;
}

enum { THROUGH_ZERO = SWEEP_NAMES, VOICES, RATE, SYNC };

/* The mean of e^(j theta) for an angle that is spread by so many turns, as a Gaussian is. */
INLINE vf coherence(vf turns) {
    return vf_exp(vf_max(-2 * PI_F * PI_F * turns * turns, vf_all(-20)));
}

enum { MOST_VOICES = 4 };

/* A sum of phasors turns about as fast as the median of them. This sorts them. */
static float median(float *values, int count) {
    for (int i = 1; i < count; i++) {
        for (int j = i; j > 0; j--) {
            const float larger = fmaxf(values[j - 1], values[j]);
            values[j - 1] = fminf(values[j - 1], values[j]);
            values[j] = larger;
        }
    }
    return 0.5f * (values[(count - 1) / 2] + values[count / 2]);
}

/* Voices that move against each other do not stay in phase for as long as the loop rings, and then
 * add as powers. This is the period of the frequency at which that is half so. Its factor is
 * fitted to renders of two to four voices. */
static float slip_of(const float *settings, float seconds[][MOST_VOICES], int voices, int places) {
    const float k = settings[FEEDBACK], sync = settings[SYNC];
    const float cycles = sync > 0 ? settings[LOUDNESS_TEMPO] / (60 * sync) : settings[RATE];
    const bool moves = settings[SHAPE] != WAVE_SQUARE && settings[SHAPE] != WAVE_RANDOM;
    float sum = 0;
    for (int p = 0; moves && p < places; p++) {
        const float longest = seconds[p][voices - 1], shortest = seconds[p][0];
        sum += (longest - shortest) * (longest + shortest);
    }
    return 0.1f * cycles * sum / ((float)places * (1 - k * k));
}

static struct noise_level flanger_level(const float *settings, const struct unit_setup *setup) {
    const float rate = setup->rate, k = settings[FEEDBACK];
    const float centre = held_seconds(settings[CENTRE], 80, rate);
    const int voices = (int)settings[VOICES], places = places_of(settings);
    float seconds[PLACES][MOST_VOICES] = {0}, middle[PLACES];
    for (int p = 0; p < places; p++) {
        for (int v = 0; v < voices; v++)
            seconds[p][v] =
                held_seconds(settings[CENTRE] * swept(settings, p, v, voices), 80, rate);
        middle[p] = median(seconds[p], voices);
    }

    const float slip = slip_of(settings, seconds, voices, places);

    struct sums sums = {0};
    for (int i = 0; i < COMB_VECTORS; i++) {
        const struct cells hz = cells_at(i, rate);
        const vf unsettled = 1.0f - 1.0f / (1.0f + slip * hz.middle);
        for (int p = 0; p < places; p++) {
            vf size = vf_all(1), at = hz.middle, turns = at * middle[p];
            if (voices > 1) {
                at = vf_mix(hz.from, hz.to, vf_all(((float)p + 0.5f) / (float)places));
                vf real = vf_all(1e-6f), imaginary = {0};
                for (int v = 0; v < voices; v++) {
                    real += vf_cosine(at * seconds[p][v]);
                    imaginary += vf_sine(at * seconds[p][v]);
                }
                size = vf_sqrt(vf_mix(real * real + imaginary * imaginary, vf_all((float)voices),
                                      unsettled)) /
                       (float)voices;
                turns = vf_angle(imaginary, real);
            }
            const struct comb_means means =
                comb_means(k * size, turns, (hz.to - hz.from) * middle[p]);
            vf cross = means.cosine;
            if (settings[THROUGH_ZERO] != 0)
                cross = means.plain * vf_cosine(turns - at * centre) *
                        coherence(0.3f * (hz.to - hz.from) * (middle[p] - centre));
            add(&sums, i, hz.share * blended(settings, means.plain, size, cross));
        }
    }
    return level_of(sums, places, centre, k);
}

const struct loudness flanger_loudness = {
    .names = {SWEEP_NAME_ROWS("delay"), [THROUGH_ZERO] = "through_zero", [VOICES] = "voices",
              [RATE] = "rate", [SYNC] = "sync"},
    .control_count = 1,
    .period_ms = PERIOD_MS,
    .level = flanger_level,
};

enum { STAGES = SWEEP_NAMES, ORDER, Q };

static struct noise_level phaser_level(const float *settings, const struct unit_setup *setup) {
    /* Two first-order stages are one of the second order with a q of a half. */
    const float damping = settings[ORDER] == 2 ? 1 / settings[Q] : 2, k = settings[FEEDBACK];
    const int places = places_of(settings);
    struct sums sums = {0};
    for (int p = 0; p < places; p++) {
        const float g = prewarp(settings[CENTRE] * swept(settings, p, 0, 1), setup->rate);
        const struct pink_warp warp =
            pink_warp(g, fminf(damping, 2), setup->rate, setup->rate, -INFINITY);
        for (int i = 0; i < COMB_VECTORS; i++) {
            vf position[2], w[2], turns[2], spacing;
            for (int end = 0; end < 2; end++) {
                const vf index = vf_lane_indices() + (float)(i * LANES + end);
                if (i < PINK_VECTORS)
                    position[end] = pink_position(&warp, index, &spacing);
                else
                    position[end] = warp.lowest + (index - (float)(COMB_VECTORS * LANES)) *
                                                      (PINK_RUMBLE / RUMBLE_CELLS);
                w[end] = vf_exp(position[end]);
                turns[end] = settings[STAGES] * vf_angle(damping * w[end], 1.0f - w[end] * w[end]);
            }
            const struct comb_means means =
                comb_means(vf_all(k), 0.5f * (turns[0] + turns[1]), turns[1] - turns[0]);
            const vf share =
                (position[1] - position[0]) * pink_density(&warp, vf_sqrt(w[0] * w[1]));
            add(&sums, i, share * blended(settings, means.plain, vf_all(1), means.cosine));
        }
    }
    return level_of(sums, places, settings[STAGES] / (2 * PI_F * settings[CENTRE]), k);
}

const struct loudness phaser_loudness = {
    .names = {SWEEP_NAME_ROWS("freq"), [STAGES] = "stages", [ORDER] = "order", [Q] = "q"},
    .control_count = 1,
    .period_ms = PERIOD_MS,
    .level = phaser_level,
};
